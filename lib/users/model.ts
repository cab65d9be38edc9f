import { types } from 'node:util';
import { badOption, RequestValidationError } from '../errors';
import { defined, isRecord } from '../support';
import { invalid } from './errors';
import { decodeInto, encodeField } from './field-format';
import type { StoredScalar, TokenStamps, UserRecord } from './store';
import { checkIdentity, checkText } from './text';
import { setSecrets, User } from './user';

const NAMES = ['firstName', 'lastName'];
const FLAGS = ['isActive', 'isStaff', 'isSuperuser'];
// A field `passwordHash` would be shown in JSON, and MongoDB's driver gives `_bsontype` a meaning.
const RESERVED = ['passwordHash', '_bsontype'];
const FIELD_NAME = /^[A-Za-z_]\w*$/;
const BUILT_IN = Object.keys(new User());

function checkLastLogin(value: unknown): Date | null {
  // The years that every store can hold.
  if (value === null || (types.isDate(value) && /^(?!0000)\d{4}-/.test(value.toJSON() ?? ''))) return value;
  throw invalid(['lastLogin'], 'isDate', 'must be a date or null');
}

/** Converts between an app's user class and the records of a store. */
export class Model<U extends User> {
  readonly #type: new () => U;

  constructor(type: new () => U) {
    if (typeof type !== 'function' || (type !== (User as unknown) && !(type.prototype instanceof User)))
      throw badOption('Users: model must be a class that extends User.');
    this.#type = type;
    const hiding = Object.keys(new type()).find((name) => !BUILT_IN.includes(name) && !this.#isOwnField(name));
    if (hiding === undefined) return;
    throw badOption(
      `Users: ${type.name} cannot have a field '${hiding}'.\nUse a name of letters, digits and _ that User does not have.`,
    );
  }

  /** The initial values of the class's fields. */
  defaults(): Record<string, unknown> {
    // A subclass that declares a built-in field again, to decorate it, resets it to undefined.
    const { id, email, username, ...rest } = { ...new User(), ...defined(new this.#type()) };
    return rest;
  }

  /** Checks the members that are given, and puts them in their stored form. */
  toChanges(values: object): Partial<UserRecord> {
    const changes: Partial<UserRecord> & Record<string, unknown> = {};
    for (const [name, value] of Object.entries(values) as [string, unknown][]) {
      if (value === undefined) continue;
      if (name === 'email' || name === 'username') [changes[name], changes[`${name}Key`]] = checkIdentity(name, value);
      else if (name === 'lastLogin') changes[name] = checkLastLogin(value);
      else if (NAMES.includes(name)) changes[name] = checkText(name, value);
      else if (FLAGS.includes(name)) {
        if (typeof value !== 'boolean') throw invalid([name], 'isBoolean', 'must be true or false');
        changes[name] = value;
      } else if (this.#isOwnField(name)) changes.fields = { ...changes.fields, [name]: encodeField(name, value) };
      else throw invalid([name.slice(0, 64).toWellFormed()], 'isWritable', 'cannot be set');
    }
    return changes;
  }

  /** Where a record keeps a field that can be indexed and searched, such as `lastName` or `address.city`. */
  pathOf(field: unknown): string {
    if (typeof field === 'string') {
      if (field === 'email') return 'emailKey';
      if (NAMES.includes(field) || FLAGS.includes(field)) return field;
      const steps = field.split('.');
      if (this.#isOwnField(steps[0]!) && steps.every((step) => FIELD_NAME.test(step))) return `fields.${field}`;
    }
    throw badOption(
      `Users cannot index or search by '${String(field)}'.\n` +
        `Name one of ${['email', ...NAMES, ...FLAGS].join(', ')}, or a field of your own such as 'address.city'.`,
    );
  }

  /** A filter in its stored form, or undefined if it asks for a value that no user can have. */
  toWhere(filter: object): Record<string, StoredScalar> | undefined {
    const where: Record<string, StoredScalar> = {};
    for (const [field, value] of Object.entries(filter) as [string, unknown][]) {
      const path = this.pathOf(field);
      // Leaving it out would match everyone, and reading it as null everyone who has no such value.
      if (value === undefined) return undefined;
      try {
        const stored: unknown = path.startsWith('fields.')
          ? encodeField(field, value)
          : Reflect.get(this.toChanges({ [field]: value }), path);
        if (typeof stored === 'object' && stored !== null) return undefined;
        where[path] = stored as StoredScalar;
      } catch (error) {
        if (error instanceof RequestValidationError) return undefined;
        throw error;
      }
    }
    return where;
  }

  toUser(record: UserRecord & TokenStamps): U {
    const { emailKey, usernameKey, passwordHash, securityStamp, emailStamp, verificationStamp, fields, ...members } =
      record;
    const user = Object.assign(decodeInto(new this.#type(), fields), members);
    setSecrets(user, record);
    return user;
  }

  /** Makes `user` show the record. */
  refresh(user: U, record: UserRecord): U {
    setSecrets(user, record);
    return Object.assign(user, this.toUser(record));
  }

  #isOwnField(name: string): boolean {
    const isTaken = BUILT_IN.includes(name) || RESERVED.includes(name) || name in this.#type.prototype;
    return !isTaken && name.length <= 64 && FIELD_NAME.test(name);
  }
}

export function checkValues(call: string, values: unknown): void {
  if (!isRecord(values)) throw new TypeError(`${call} takes an object of the user's fields.`);
}

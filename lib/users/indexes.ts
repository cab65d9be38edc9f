import { hash } from 'node:crypto';
import { badOption } from '../errors';
import { checkOptionNames, isRecord } from '../support';
import { invalid } from './errors';
import type { StoredIndex, UserRecord } from './store';

/** A database index over users' fields, to speed up `find` or to keep values unique. */
export interface UserIndex {
  /** One to four fields, such as `['team', 'address.city']`. */
  fields: readonly string[];
  /** A user for whom one of the fields is null or missing collides with none. */
  unique?: boolean;
}

// Together, and with an email's key of up to 1,024 bytes as one of the fields, these stay below the 2,700 bytes that PostgreSQL allows an index entry.
const MAX_FIELDS = 4;
const MAX_VALUE_BYTES = 512;

/** The name is how a later start knows that the index exists, so it must not change. */
function nameOf(fields: readonly string[], unique: boolean): string {
  const readable = fields.join('_').replaceAll('.', '_').toLowerCase().slice(0, 32);
  return `flintwork_users_${unique ? 'u' : 'i'}_${readable}_${hash('sha256', fields.join()).slice(0, 8)}`;
}

export function readIndexes(indexes: readonly UserIndex[], pathOf: (field: string) => string): StoredIndex[] {
  const refuse = (problem: string): Error => badOption(`Users: ${problem}.`);
  if (!Array.isArray(indexes)) throw refuse('indexes must be a list. Put it in [ ]');
  return indexes.map((index: UserIndex) => {
    checkOptionNames('An index of Users', index, ['fields', 'unique']);
    const { fields, unique = false } = index;
    if (!Array.isArray(fields) || fields.length === 0 || fields.length > MAX_FIELDS)
      throw refuse(`an index's fields must list one to ${MAX_FIELDS} names`);
    if (typeof unique !== 'boolean') throw refuse("an index's unique must be true or false");
    const paths = fields.map(pathOf);
    const hasEmail = fields.includes('email');
    if (hasEmail && new Set(fields).size === 1) throw refuse('email has a unique index already. Leave this one out');
    // Only a taken email can break such an index, and the databases differ in which of the two indexes they then name.
    const field = hasEmail ? 'email' : fields.join('+');
    return { name: nameOf(fields, unique), paths, unique, field };
  });
}

/** Refuses what one of the databases could not index, or would index differently from the others. */
export function checkIndexed(changes: Partial<UserRecord>, indexes: readonly StoredIndex[]): void {
  for (const path of indexes.flatMap(({ paths }) => paths)) {
    // An email has limits of its own.
    if (path === 'emailKey') continue;
    const steps = path.split('.');
    const loc = steps.length > 1 ? steps.slice(1) : steps;
    let value: unknown = changes;
    for (const step of steps) {
      if (Array.isArray(value)) break;
      value = isRecord(value) && Object.hasOwn(value, step) ? value[step] : undefined;
    }
    if (typeof value === 'object' && value !== null) throw invalid(loc, 'isScalar', 'must be a single value');
    if (typeof value === 'string' && Buffer.byteLength(value) > MAX_VALUE_BYTES)
      throw invalid(loc, 'maxLength', `must have at most ${MAX_VALUE_BYTES} bytes`);
  }
}

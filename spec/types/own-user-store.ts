import { DuplicateUser, type UserQuery, type UserRecord, type UserStore } from 'flintwork/users';

/** It stops compiling if `UserRecord` gains a member, as a store with a column for each would. */
const MEMBERS: Record<keyof UserRecord, true> = {
  ...{ id: true, email: true, emailKey: true, username: true, usernameKey: true, passwordHash: true },
  ...{ securityStamp: true, firstName: true, lastName: true, lastLogin: true },
  ...{ isActive: true, isStaff: true, isSuperuser: true, fields: true },
};

/** An app's store, written against the interface of release 0.1.0. It refuses a member that it does not know. */
export class OwnStore implements UserStore {
  protected readonly records = new Map<string, UserRecord>();
  protected readonly members: string[] = Object.keys(MEMBERS);

  async open(): Promise<void> {}
  async close(): Promise<void> {}

  async insert(record: UserRecord): Promise<void> {
    this.#keep(record);
  }

  async find({ where }: UserQuery): Promise<UserRecord[]> {
    const wanted = Object.entries(where);
    return [...this.records.values()].filter((one) =>
      wanted.every(([path, value]) => Reflect.get(one, path) === value),
    );
  }

  async update(id: string, changes: Partial<Omit<UserRecord, 'id'>>, ifStamp?: string) {
    const record = this.records.get(id);
    if (!record || (ifStamp !== undefined && record.securityStamp !== ifStamp)) return undefined;
    return this.#keep({ ...record, ...changes, fields: { ...record.fields, ...changes.fields } });
  }

  async delete(id: string): Promise<boolean> {
    return this.records.delete(id);
  }

  #keep(record: UserRecord): UserRecord {
    const unknown = Object.keys(record).find((member) => !this.members.includes(member));
    if (unknown) throw new Error(`There is no column for ${unknown}.`);
    const others = [...this.records.values()].filter(({ id }) => id !== record.id);
    if (others.some(({ emailKey }) => emailKey === record.emailKey)) throw new DuplicateUser('email');
    if (others.some(({ usernameKey }) => usernameKey === record.usernameKey)) throw new DuplicateUser('username');
    this.records.set(record.id, record);
    return record;
  }
}

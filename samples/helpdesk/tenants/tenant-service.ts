import { createHash, randomBytes } from 'node:crypto';
import { validateSync } from 'class-validator';
import { Injectable } from 'flintwork';
import { Database } from '../shared/database';
import { type Plan, Tenant } from './tenant';

function hashOf(key: string): string {
  return createHash('sha256').update(key).digest('hex');
}

@Injectable()
export class TenantService {
  constructor(private readonly database: Database) {}

  /** Gives the new tenant's key, of which only a hash is kept. */
  async add(name: string, plan: Plan): Promise<string> {
    const key = randomBytes(24).toString('base64url');
    const tenant = Object.assign(new Tenant(), { name, plan, keyHash: hashOf(key) });
    const [failure] = validateSync(tenant);
    if (failure) throw new Error(Object.values(failure.constraints!).join('; '));
    await this.database.transaction(async (manager) => {
      if (await manager.existsBy(Tenant, { name })) throw new Error(`There is already a tenant ${name}.`);
      await manager.insert(Tenant, tenant);
    });
    return key;
  }

  findByKey(name: string, key: string): Promise<Tenant | null> {
    return this.database.read((manager) => manager.findOneBy(Tenant, { name, keyHash: hashOf(key) }));
  }
}

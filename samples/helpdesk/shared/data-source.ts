import type { Provider } from 'flintwork';
import Libsql from 'libsql';
import { DataSource } from 'typeorm';
import { Tenant } from '../tenants/tenant';
import { Ticket } from '../tickets/ticket';
import { Settings } from './settings';

function connect({ databaseFile }: Settings): Promise<DataSource> {
  return new DataSource({
    type: 'better-sqlite3',
    driver: Libsql,
    database: databaseFile,
    enableWAL: true,
    entities: [Tenant, Ticket],
    synchronize: true,
  }).initialize();
}

export const dataSource: Provider = {
  provide: DataSource,
  useFactory: connect,
  inject: [Settings],
  onStop: (source: DataSource) => source.destroy(),
};

// Adds a tenant and prints its key. It opens no port and runs no job, so the server may be running.
import { createApp } from './app';
import type { Plan } from './tenants/tenant';
import { TenantService } from './tenants/tenant-service';

async function main(name = '', plan = 'free'): Promise<void> {
  const app = createApp({ logger: false });
  await app.init();
  try {
    console.log(await app.resolve(TenantService).add(name, plan as Plan));
  } finally {
    await app.close();
  }
}

main(...process.argv.slice(2)).catch((error: Error) => {
  console.error(`${error.message}\nUsage: add-tenant <name> [free|pro]`);
  process.exitCode = 1;
});

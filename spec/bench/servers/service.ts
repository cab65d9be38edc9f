// The data behind the service's routes, the same for every server.
import { readFileSync } from 'node:fs';
import type * as Pg from 'pg';

const { BENCH_CALLERS = 0, BENCH_FOLDER, DATABASE_URL } = process.env;

export const { BENCH_SIGNING_KEY: SIGNING_KEY, REDIS_URL } = process.env;
export const VIEWS = `${BENCH_FOLDER}/views`;
export const CATALOG = JSON.parse(readFileSync(`${BENCH_FOLDER}/catalog.json`, 'utf8')) as object[];
export const CART = CATALOG.slice(0, 3);
export const FEATURED = { products: CATALOG.slice(0, 10) };

export interface Caller {
  id: string;
  displayName: string;
  isAuthenticated: true;
}

export const USERS = new Map<string, Caller>();
for (let id = 1; id <= Number(BENCH_CALLERS); id++) {
  USERS.set(`${id}`, { id: `${id}`, displayName: `User ${id}`, isAuthenticated: true });
}

export const profileOf = ({ id, displayName }: Caller) => ({ id, name: displayName });

// eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only by the case that needs it
const pool = DATABASE_URL ? new (require('pg') as typeof Pg).Pool({ connectionString: DATABASE_URL }) : undefined;

export async function addressOf({ id }: Caller): Promise<unknown> {
  const text = 'SELECT id, street, city FROM addresses WHERE id = $1';
  const { rows } = await pool!.query({ name: 'address', text, values: [id] });
  return rows[0];
}

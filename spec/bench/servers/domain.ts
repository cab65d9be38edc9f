// The work behind the routes, the same for every server.
import { createReadStream, writeSync } from 'node:fs';

export const HOST = '127.0.0.1';
export const HEALTH = { status: 'ok' };
export const PAGE = '0123456789'.repeat(10_000);

/** Ten levels, each with twenty resources of five routes, make 1,000 routes. */
export const TREE = {
  wanted: process.env.BENCH_ROUTES === 'tree',
  levels: 10,
  resources: Array.from({ length: 20 }, (_, index) => `resource${index + 1}`),
};

export interface Order {
  customer: string;
  priority: number;
  express: boolean;
  items: { sku: string; quantity: number; price: number }[];
}

export class Shop {
  product(id: number, limit: number, details: boolean) {
    return { id, name: `Product ${id}`, limit, details };
  }

  order({ customer, priority, express, items }: Order) {
    const total = items.reduce((sum, item) => sum + item.quantity * item.price, 0);
    return { customer, priority, express, count: items.length, total };
  }
}

export const download = () => createReadStream(`${process.env.BENCH_FOLDER}/download`);

/** Whether the server is to log each request to its standard output. */
export const LOGS = ['true', 'misses'].includes(process.env.BENCH_LOGS ?? '');

/** Tells the harness that the server listens, and where. A server that logs has descriptor 3 for that. */
export const announce = (port: number | string) => writeSync(LOGS ? 3 : 1, `${port}\n`);

export const ORIGINS = ['https://app.example.com'];

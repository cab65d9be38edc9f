import { RateLimit, RedisCache, StaticCache } from 'flintwork';
import * as ioredis6 from 'ioredis';
import * as ioredis5 from 'ioredis5';

for (const client of [new ioredis5.Redis(), new ioredis5.Cluster([]), new ioredis6.Redis(), new ioredis6.Cluster([])]) {
  new RedisCache({ client });
  new RedisCache({ client: () => client });
  new StaticCache({ redis: client });
  new RateLimit({ limit: 1, redis: client });
}

// @ts-expect-error: options are not a client.
new RedisCache({ client: { host: 'localhost' } });
// @ts-expect-error: a pipeline has the commands, but is not a client.
new StaticCache({ redis: new ioredis5.Redis().pipeline() });

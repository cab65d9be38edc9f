// An app that uses what a bundler has trouble with. spec/package/bundle.spec.ts compiles and bundles it.
import { Exclude } from 'class-transformer';
import { IsInt } from 'class-validator';
import { App, Body, Cache, Controller, Get, Include, Metrics, Param, Post, StaticCache } from 'flintwork';
import { BcryptHasher, PostgresUserStore, SqliteUserStore, Users, type UserStore } from 'flintwork/users';

class Account {
  name = 'ada';
  @Exclude() secret = 'hidden';
}

class Order {
  @IsInt() count!: number;
}

async function signUp(store: UserStore) {
  const users = new Users({ store, hashers: [new BcryptHasher({ cost: 4 })] });
  try {
    return (await users.createUser({ email: 'ada@example.org', username: 'ada', password: 'correct horse' })).email;
  } finally {
    await users.close();
  }
}

const features: Record<string, () => Promise<unknown>> = {
  bcrypt: async () => new BcryptHasher().recognizes(''),
  sqlite: () => signUp(new SqliteUserStore(':memory:')),
  postgres: () => signUp(new PostgresUserStore(process.env.DATABASE_URL!)),
  namespace: () => new App({ routes: [Include('/shop', { namespace: './shop.js' })], logger: false }).init(),
};

@Controller()
class Home {
  constructor(private readonly app: App) {}

  @Get('/account')
  @Cache(new StaticCache())
  account() {
    return new Account();
  }

  @Post('/orders')
  order(@Body() order: Order) {
    return order;
  }

  @Get('/state')
  state() {
    return { engine: this.app.engine, nativeHits: this.app.stats().nativeHits };
  }

  @Get('/features/:name')
  feature(@Param('name') name: string) {
    return features[name]!().then(
      (result) => ({ result }),
      ({ code, message }) => ({ code, message }),
    );
  }
}

void new App({
  routes: [Home, Include('/shop', { namespace: () => import('./shop.js') })],
  extensions: [new Metrics()],
  openapi: { title: 'Shop' },
}).listen({ port: process.env.PORT });

// An app as a user would write it. scripts/package.js builds it outside the checkout, against the installed package.
import { App, Cache, Controller, Get, Include, StaticCache } from 'flintwork';
import * as jwt from 'flintwork/jwt';
import { createTestClient } from 'flintwork/testing';
import * as users from 'flintwork/users';

const cache = new StaticCache();

@Controller()
class Status {
  constructor(private readonly app: App) {}

  @Get('/health')
  @Cache(cache)
  health() {
    return { status: 'ok' };
  }

  @Get('/state')
  state() {
    return {
      version: process.version,
      isCommonJs: typeof require === 'function',
      engine: this.app.engine,
      nativeHits: this.app.stats().nativeHits,
      entryPointsLoad: [jwt.SimpleJwt, users.Users, createTestClient].every((each) => typeof each === 'function'),
    };
  }
}

void new App({ routes: [Status, Include('/shop', { namespace: './shop.js' })] }).listen({ port: process.env.PORT });

// The part of the soak's server that stands behind the full stack, with tags and a lease from Redis.
import { setTimeout as sleep } from 'node:timers/promises';
import { BearerAuth, Cache, Context, Controller, Ctx, Get, Include, Param, Post, StaticCache } from 'flintwork';
import { fullStack } from './full-stack';

// Too small for every coding of every page, so that entries are evicted all the time.
const cache = new StaticCache({ maxBytes: 2 * 1024 * 1024, redis: process.env.REDIS_URL });
const versions = new Map<number, number>();

@Controller('/site')
class Pages {
  @Get('/:id')
  @Cache(cache, { tags: (ctx) => ['pages', `page:${ctx.request.params.id}`] })
  async show(@Param('id') id: number) {
    const found = { id, version: versions.get(id) ?? 0, filler: 'x'.repeat(id * id * 20) };
    if (id % 2) await sleep(2);
    return found;
  }
}

/** A token is a caller's id and its version, which each sign-out raises. */
const tokenVersions = new Map<number, number>();

function verify(token: string) {
  const [id = 0, version = 0] = token.split('-').map(Number);
  return version >= (tokenVersions.get(id) ?? 0) && { id, version };
}

@Controller('/inbox', { middleware: [new BearerAuth({ verify })] })
class Inbox {
  @Get()
  @Cache(cache, { recheckAfter: 2, tags: (ctx) => [`inbox:${String(ctx.auth!.id)}`] })
  show(@Ctx() { auth }: Context) {
    return { ...auth, filler: 'x'.repeat(Number(auth!.id) ** 2 * 20) };
  }
}

@Controller('/site-admin')
class Admin {
  /** Gives the version that is now in force, or 0 if Redis was frozen and so nothing is promised. */
  @Post('/change/:id')
  change(@Param('id') id: number) {
    const version = (versions.get(id) ?? 0) + 1;
    versions.set(id, version);
    return cache.invalidate({ tags: [id === 0 ? 'pages' : `page:${id}`] }).then(
      () => version,
      () => 0,
    );
  }

  @Post('/sign-out/:id')
  signOut(@Param('id') id: number) {
    const version = (tokenVersions.get(id) ?? 0) + 1;
    tokenVersions.set(id, version);
    return cache.invalidate({ tags: [`inbox:${id}`] }).then(
      () => version,
      () => 0,
    );
  }

  @Get('/stats') stats() {
    return cache.stats();
  }
}

export const site = [Include('/', { routes: [Pages, Inbox], middleware: fullStack() }), Admin];

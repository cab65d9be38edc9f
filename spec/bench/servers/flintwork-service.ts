import { randomBytes } from 'node:crypto';
import {
  Authentication,
  Cache,
  Context,
  Controller,
  Ctx,
  CurrentUser,
  Get,
  Include,
  Param,
  Post,
  Query,
  RedisCache,
  Render,
  Requires,
  type RouteEntry,
  sessionOf,
  Sessions,
  StaticCache,
} from 'flintwork';
import { JwtBackend } from 'flintwork/jwt';
import { OrderController } from './flintwork-orders';
import { ShopService } from './flintwork-products';
import { start } from './flintwork-start';
import { usualMiddleware } from './flintwork-usual';
import {
  addressOf,
  type Caller,
  CART,
  CATALOG,
  FEATURED,
  profileOf,
  REDIS_URL,
  SIGNING_KEY,
  USERS,
  VIEWS,
} from './service';

@Controller()
class PageController {
  @Get('/catalog')
  catalog() {
    return CATALOG;
  }

  @Get('/featured')
  @Render('products')
  featured() {
    return FEATURED;
  }
}

@Controller()
class CartController {
  @Post()
  fill(@Ctx() ctx: Context) {
    sessionOf(ctx).set('cart', CART);
  }

  @Get()
  show(@Ctx() ctx: Context) {
    return sessionOf(ctx).get('cart');
  }
}

function account(signingKey: string): RouteEntry {
  const inboxes = new StaticCache({ maxBytes: 1024 ** 3 });

  @Controller()
  @Requires('authenticated', { status: 401 })
  class AccountController {
    @Get('/me')
    profile(@CurrentUser() user: Caller) {
      return profileOf(user);
    }

    @Get('/catalog')
    @Cache(StaticCache, { shared: true, ttl: 600 })
    catalog() {
      return CATALOG;
    }

    @Get('/unread')
    @Cache(inboxes, { recheckAfter: 300, tags: (ctx) => [`inbox:${ctx.user.id}`] })
    unread() {
      return { unread: 3 };
    }

    @Get('/address')
    address(@CurrentUser() user: Caller) {
      return addressOf(user);
    }
  }
  const backend = new JwtBackend({ signingKey, users: { findById: (id) => USERS.get(id) } });
  return Include('/account', { routes: [AccountController], middleware: [new Authentication({ backend })] });
}

function cachedProducts(url: string): RouteEntry {
  @Controller()
  class ProductController {
    constructor(private readonly shop: ShopService) {}

    @Get('/products/:id')
    @Cache(new RedisCache({ url }), { ttl: 600 })
    show(@Param('id') id: number, @Query('limit') limit: number, @Query('details') details: boolean) {
      return this.shop.product(id, limit, details);
    }
  }
  return ProductController;
}

const cart = Include('/cart', { routes: [CartController], middleware: [new Sessions({ secret: randomBytes(32) })] });
const routes: RouteEntry[] = [PageController, OrderController, cart];
if (SIGNING_KEY) routes.push(account(SIGNING_KEY));
if (REDIS_URL) routes.push(cachedProducts(REDIS_URL));

void start({ routes, middleware: usualMiddleware(), views: { root: VIEWS } });

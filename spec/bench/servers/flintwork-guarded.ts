import { BearerAuth, Context, Controller, Cors, Get, Injectable, Param, Query } from 'flintwork';
import { ORIGINS, Shop, TOKENS } from './domain';
import { start } from './flintwork-start';

@Injectable()
class ShopService extends Shop {}

@Injectable({ scope: 'request' })
class Tenant {
  readonly id: unknown;

  constructor(ctx: Context) {
    this.id = ctx.auth?.tenant;
  }
}

@Controller()
class ProductController {
  constructor(
    private readonly shop: ShopService,
    private readonly tenant: Tenant,
  ) {}

  @Get('/products/:id')
  show(
    @Param('id', { integer: true }) id: number,
    @Query('limit', { integer: true, default: 10 }) limit: number,
    @Query('details', { default: false }) details: boolean,
  ) {
    return Object.assign(this.shop.product(id, limit, details), { tenant: this.tenant.id });
  }
}

void start({
  routes: [ProductController],
  middleware: [new Cors({ allowOrigins: ORIGINS }), new BearerAuth({ verify: (token) => TOKENS.get(token) })],
});

import {
  App,
  Body,
  Cache,
  Controller,
  Delete,
  Get,
  Include,
  Injectable,
  Param,
  Post,
  Put,
  Query,
  type RouteEntry,
  StaticCache,
} from 'flintwork';
import { announce, download, HEALTH, HOST, PAGE, Shop, TREE } from './domain';
import { OrderDto } from './order-dto';

@Injectable()
class ShopService extends Shop {}

@Controller()
class ProductController {
  constructor(private readonly shop: ShopService) {}

  @Get('/products/:id')
  show(
    @Param('id', { integer: true }) id: number,
    @Query('limit', { integer: true, default: 10 }) limit: number,
    @Query('details', { default: false }) details: boolean,
  ) {
    return this.shop.product(id, limit, details);
  }
}

@Controller()
class SiteController {
  constructor(private readonly shop: ShopService) {}

  @Get('/health')
  @Cache(StaticCache)
  health() {
    return HEALTH;
  }

  @Post('/orders')
  order(@Body() order: OrderDto) {
    return this.shop.order(order);
  }

  @Get('/page')
  page() {
    return PAGE;
  }

  @Get('/download')
  download() {
    return download();
  }
}

function resource(name: string) {
  @Controller(`/${name}`)
  class ResourceController {
    constructor(private readonly shop: ShopService) {}

    @Get()
    list() {
      return [];
    }

    @Get('/:id')
    show(@Param('id', { integer: true }) id: number) {
      return this.shop.product(id, 1, false);
    }

    @Post()
    create(@Body() order: OrderDto) {
      return this.shop.order(order);
    }

    @Put('/:id')
    replace(@Param('id', { integer: true }) _id: number, @Body() order: OrderDto) {
      return this.shop.order(order);
    }

    @Delete('/:id')
    remove(@Param('id', { integer: true }) id: number) {
      return { id };
    }
  }
  return ResourceController;
}

function level(depth: number): RouteEntry {
  const inner = depth < TREE.levels ? level(depth + 1) : ProductController;
  return Include(`/l${depth}`, { routes: [...TREE.resources.map(resource), inner] });
}

async function main() {
  const engine = process.env.BENCH_ENGINE === 'node' ? 'node' : undefined;
  const app = new App({
    routes: TREE.wanted ? [level(1)] : [ProductController, SiteController],
    logger: false,
    engine,
  });
  const { port } = await app.listen({ port: 0, host: HOST });
  // With logging off, a fall-back to the Node engine would be measured under the wrong name.
  if (app.engine !== (engine ?? 'native'))
    throw new Error('The addon did not load. Build it with: npx node-gyp rebuild');
  announce(port);
}

void main();

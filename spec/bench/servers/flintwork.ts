import {
  Body,
  Cache,
  Controller,
  Delete,
  Get,
  Include,
  Param,
  Post,
  Put,
  type RouteEntry,
  StaticCache,
} from 'flintwork';
import { download, HEALTH, PAGE, TREE } from './domain';
import { OrderController } from './flintwork-orders';
import { ProductController, ShopService } from './flintwork-products';
import { start } from './flintwork-start';
import { OrderDto } from './order-dto';

@Controller()
class SiteController {
  @Get('/health')
  @Cache(StaticCache)
  health() {
    return HEALTH;
  }

  @Get('/tracked')
  @Cache(StaticCache, { ignoreQuery: ['utm_*', 'fbclid'] })
  tracked() {
    return HEALTH;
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

void start({ routes: TREE.wanted ? [level(1)] : [ProductController, OrderController, SiteController] });

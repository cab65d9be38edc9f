import 'reflect-metadata';
import {
  Body,
  Controller,
  DefaultValuePipe,
  Delete,
  Get,
  Global,
  Injectable,
  Module,
  Param,
  ParseBoolPipe,
  ParseIntPipe,
  Post,
  Put,
  Query,
  type Type,
  ValidationPipe,
} from '@nestjs/common';
import { NestFactory, RouterModule, type RouteTree } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { announce, HEALTH, HOST, Shop, TREE } from './domain';
import { OrderDto } from './order-dto';

// Bound to the bodies alone: as a global pipe it would also tax the parameters that have pipes of their own.
const validation = new ValidationPipe({ transform: true, whitelist: true });

@Injectable()
class ShopService extends Shop {}

@Global()
@Module({ providers: [ShopService], exports: [ShopService] })
class ShopModule {}

@Controller()
class ProductController {
  constructor(private readonly shop: ShopService) {}

  @Get('products/:id')
  show(
    @Param('id', ParseIntPipe) id: number,
    @Query('limit', new DefaultValuePipe(10), ParseIntPipe) limit: number,
    @Query('details', new DefaultValuePipe(false), ParseBoolPipe) details: boolean,
  ) {
    return this.shop.product(id, limit, details);
  }
}

@Controller()
class SiteController {
  constructor(private readonly shop: ShopService) {}

  @Get('health')
  health() {
    return HEALTH;
  }

  @Post('orders')
  order(@Body(validation) order: OrderDto) {
    return this.shop.order(order);
  }
}

function resource(name: string) {
  @Controller(name)
  class ResourceController {
    constructor(private readonly shop: ShopService) {}

    @Get()
    list() {
      return [];
    }

    @Get(':id')
    show(@Param('id', ParseIntPipe) id: number) {
      return this.shop.product(id, 1, false);
    }

    @Post()
    create(@Body(validation) order: OrderDto) {
      return this.shop.order(order);
    }

    @Put(':id')
    replace(@Param('id', ParseIntPipe) _id: number, @Body(validation) order: OrderDto) {
      return this.shop.order(order);
    }

    @Delete(':id')
    remove(@Param('id', ParseIntPipe) id: number) {
      return { id };
    }
  }
  return ResourceController;
}

function tree() {
  const modules: Type[] = [];
  const level = (depth: number): RouteTree => {
    const last = depth === TREE.levels;
    @Module({ controllers: [...TREE.resources.map(resource), ...(last ? [ProductController] : [])] })
    class LevelModule {}
    modules.push(LevelModule);
    return { path: `l${depth}`, module: LevelModule, children: last ? [] : [level(depth + 1)] };
  };
  const router = RouterModule.register([level(1)]);
  return [...modules, router];
}

@Module(
  TREE.wanted
    ? { imports: [ShopModule, ...tree()] }
    : { imports: [ShopModule], controllers: [ProductController, SiteController] },
)
class AppModule {}

async function main() {
  const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: false, abortOnError: false });
  await app.listen(0, HOST);
  announce(new URL(await app.getUrl()).port);
}

void main();

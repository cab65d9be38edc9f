import { Cache, Controller, Get, Param, Query, RedisCache } from 'flintwork';
import { Shop } from './domain';
import { start } from './flintwork-start';

const shop = new Shop();

@Controller()
class ProductController {
  @Get('/products/:id')
  @Cache({ ttl: 600 })
  show(@Param('id') id: number, @Query('limit') limit: number, @Query('details') details: boolean) {
    return shop.product(id, limit, details);
  }
}

void start({ routes: [ProductController], cache: new RedisCache({ url: process.env.REDIS_URL }) });

import { Controller, Get, Injectable, Param, Query } from 'flintwork';
import { Shop } from './domain';

@Injectable()
export class ShopService extends Shop {}

@Controller()
export class ProductController {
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

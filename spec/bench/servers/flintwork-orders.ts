import { Body, Controller, Post } from 'flintwork';
import { ShopService } from './flintwork-products';
import { OrderDto } from './order-dto';

@Controller()
export class OrderController {
  constructor(private readonly shop: ShopService) {}

  @Post('/orders')
  order(@Body() order: OrderDto) {
    return this.shop.order(order);
  }
}

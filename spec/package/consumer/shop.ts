import { Transform, Type } from 'class-transformer';
import { IsInt, IsString, Min, ValidateNested } from 'class-validator';
import { Body, Controller, Get, Injectable, Param, Post } from 'flintwork';

class Line {
  @IsInt()
  @Min(1)
  count!: number;
}

// @Type and @Transform take effect only if this class-transformer is the framework's too.
class Order {
  @ValidateNested({ each: true })
  @Type(() => Line)
  lines!: Line[];

  @IsString()
  @Transform(({ value }) => String(value).trim().toLowerCase())
  coupon!: string;
}

@Injectable()
class Prices {
  of(count: number): number {
    return count * 250;
  }
}

@Controller()
class Shop {
  constructor(private readonly prices: Prices) {}

  @Get('/prices/:count')
  price(@Param('count') count: number) {
    return { count, cents: this.prices.of(count) };
  }

  @Post('/orders')
  order(@Body() { lines, coupon }: Order) {
    const cents = lines.reduce((total, { count }) => total + this.prices.of(count), 0);
    return { cents, coupon, hasLines: lines.every((line) => line instanceof Line) };
  }
}

export const routePatterns = [Shop];

import { Type } from 'class-transformer';
import { IsArray, IsBoolean, IsInt, IsNumber, IsString, Length, Max, Min, ValidateNested } from 'class-validator';

class ItemDto {
  @IsString() @Length(1, 32) sku!: string;
  @IsInt() @Min(1) quantity!: number;
  @IsNumber() @Min(0) price!: number;
}

export class OrderDto {
  @IsString() @Length(1, 64) customer!: string;
  @IsInt() @Min(1) @Max(5) priority!: number;
  @IsBoolean() express!: boolean;
  @IsArray() @ValidateNested({ each: true }) @Type(() => ItemDto) items!: ItemDto[];
}

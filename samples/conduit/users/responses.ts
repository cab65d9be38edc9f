import { IsEmail, IsOptional, IsString, ValidateNested } from 'class-validator';

class Account {
  @IsEmail() email!: string;
  @IsString() token!: string;
  @IsString() username!: string;
  @IsOptional() @IsString() bio!: string | null;
  @IsOptional() @IsString() image!: string | null;
}

export class UserResponse {
  @ValidateNested() user!: Account;
}

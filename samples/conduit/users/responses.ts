import { IsEmail, IsString, ValidateNested } from 'class-validator';
import { Nullable } from 'flintwork';

class Account {
  @IsEmail() email!: string;
  @IsString() token!: string;
  @IsString() username!: string;
  @Nullable() @IsString() bio!: string | null;
  @Nullable() @IsString() image!: string | null;
}

export class UserResponse {
  @ValidateNested() user!: Account;
}

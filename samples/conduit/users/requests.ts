import { Transform } from 'class-transformer';
import { IsEmail, IsNotEmpty, IsOptional, IsString, IsUrl, Length, ValidateNested } from 'class-validator';
import { Omittable } from 'flintwork';
import { Filled, rule, Text } from '../shared/rules';

// A form sends an empty field for "none".
const EmptyIsNull = Transform(({ value }) => (value === '' ? null : value));
// Clients resolve "." and ".." in a URL, so such a profile could never be fetched.
const FitsInUrl = rule('fitsInUrl', 'must not be "." or ".."', (value) => value !== '.' && value !== '..');

class Credentials {
  @IsString() @IsNotEmpty() email!: string;
  @IsString() @IsNotEmpty() password!: string;
}

class NewUser {
  @Filled(64) @FitsInUrl username!: string;
  @IsNotEmpty() @IsEmail() email!: string;
  @IsNotEmpty() @Length(8, 256) password!: string;
}

class UserChanges {
  @Omittable() @Filled(64) @FitsInUrl username?: string;
  @Omittable() @IsNotEmpty() @IsEmail() email?: string;
  @Omittable() @IsNotEmpty() @Length(8, 256) password?: string;
  @IsOptional() @EmptyIsNull @Text(2000) bio?: string | null;

  @IsOptional()
  @EmptyIsNull
  @Text(2000)
  @IsUrl({ protocols: ['http', 'https'], require_protocol: true, require_tld: false })
  image?: string | null;
}

export class SignInRequest {
  @ValidateNested() user!: Credentials;
}

export class SignUpRequest {
  @ValidateNested() user!: NewUser;
}

export class UpdateUserRequest {
  @ValidateNested() user!: UserChanges;
}

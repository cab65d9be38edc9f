import { IsBoolean, IsOptional, IsString, ValidateNested } from 'class-validator';

export class Profile {
  @IsString() username!: string;
  @IsOptional() @IsString() bio!: string | null;
  @IsOptional() @IsString() image!: string | null;
  @IsBoolean() following!: boolean;
}

export class ProfileResponse {
  @ValidateNested() profile!: Profile;
}

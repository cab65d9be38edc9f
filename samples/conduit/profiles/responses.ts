import { IsBoolean, IsString, ValidateNested } from 'class-validator';
import { Nullable } from 'flintwork';

export class Profile {
  @IsString() username!: string;
  @Nullable() @IsString() bio!: string | null;
  @Nullable() @IsString() image!: string | null;
  @IsBoolean() following!: boolean;
}

export class ProfileResponse {
  @ValidateNested() profile!: Profile;
}

import { IsInt, IsOptional, IsString, Min, MinLength } from 'class-validator';

export class Settings {
  @IsString() databaseFile = '.out/helpdesk-data/helpdesk.sqlite';
  /** A ticket that nobody has changed for this long is closed. */
  @IsInt() @Min(1) staleDays = 30;
  @IsOptional() @IsString() redisUrl?: string;
  /** Without it, nobody can read `/metrics`. */
  @IsOptional() @MinLength(16) metricsToken?: string;
}

import { Exclude, Type } from 'class-transformer';
import { IsArray, IsEmail, IsInt, IsString, Length, Max, Min, ValidateNested } from 'class-validator';
import { Body, Controller, Get, Post } from 'flintwork';
import { start } from './flintwork-start';
import { MEMBERS } from './members';

class AddressDto {
  @IsString() @Length(1, 64) street!: string;
  @IsString() @Length(1, 64) city!: string;
}

class SignUpDto {
  @IsString() @Length(1, 64) name!: string;
  @IsEmail() email!: string;
  @IsInt() @Min(0) @Max(150) age!: number;
  @IsArray() @IsString({ each: true }) tags!: string[];
  @ValidateNested() @Type(() => AddressDto) address!: AddressDto;
}

class MemberDto {
  id!: number;
  name!: string;
  email!: string;
  active!: boolean;
  balance!: number;
  joinedAt!: Date;
  @Exclude() passwordHash!: string;
}

const instances = MEMBERS.map((row) => Object.assign(new MemberDto(), row));

@Controller('/members')
class MemberController {
  @Post()
  create(@Body() member: SignUpDto): SignUpDto {
    return member;
  }

  @Get('/', { returns: [MemberDto], filterResponses: true })
  list() {
    return instances;
  }

  @Get('/rows', { returns: [MemberDto], filterResponses: true })
  rows() {
    return MEMBERS;
  }
}

void start({ routes: [MemberController] });

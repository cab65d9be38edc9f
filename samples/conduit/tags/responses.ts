import { IsString } from 'class-validator';

export class TagsResponse {
  @IsString({ each: true }) tags!: string[];
}

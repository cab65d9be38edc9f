import { Transform } from 'class-transformer';
import { ArrayMaxSize, IsArray, IsInt, IsOptional, IsString, Max, Min, ValidateNested } from 'class-validator';
import { Omittable } from 'flintwork';
import { Filled, Line } from '../shared/rules';

const tidy = (text: unknown) => (typeof text === 'string' ? text.trim().normalize('NFC') : text);

// Pasted text brings stray spaces and other Unicode forms, which would make two tags of one.
const Tidy = Transform(({ value }) => tidy(value));
const Tags = Transform(({ value }) => (Array.isArray(value) ? [...new Set(value.map(tidy))] : value));

export class NewArticle {
  @Tidy @Line(200) title!: string;
  @Filled(1000) description!: string;
  @Filled(200_000) body!: string;
  @Tags @IsArray() @ArrayMaxSize(20) @Line(64, { each: true }) tagList: string[] = [];
}

export class ArticleChanges {
  @Omittable() @Tidy @Line(200) title?: string;
  @Omittable() @Filled(1000) description?: string;
  @Omittable() @Filled(200_000) body?: string;
  @Omittable() @Tags @IsArray() @ArrayMaxSize(20) @Line(64, { each: true }) tagList?: string[];
}

export class NewArticleRequest {
  @ValidateNested() article!: NewArticle;
}

export class UpdateArticleRequest {
  @ValidateNested() article!: ArticleChanges;
}

export class Page {
  @IsInt() @Min(1) @Max(100) limit: number = 20;
  @IsInt() @Min(0) offset: number = 0;
}

export class ArticleSearch extends Page {
  @IsOptional() @Tidy @IsString() tag?: string;
  /** A username. */
  @IsOptional() @IsString() author?: string;
  /** A username. */
  @IsOptional() @IsString() favorited?: string;
}

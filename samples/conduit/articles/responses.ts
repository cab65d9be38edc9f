import { Type } from 'class-transformer';
import { IsBoolean, IsDate, IsInt, IsString, ValidateNested } from 'class-validator';
import { Profile } from '../profiles/responses';

export class ArticleSummary {
  @IsString() slug!: string;
  @IsString() title!: string;
  @IsString() description!: string;
  @IsString({ each: true }) tagList!: string[];
  @IsDate() createdAt!: Date;
  @IsDate() updatedAt!: Date;
  @IsBoolean() favorited!: boolean;
  @IsInt() favoritesCount!: number;
  @ValidateNested() author!: Profile;
}

export class Article extends ArticleSummary {
  @IsString() body!: string;
}

export class ArticleResponse {
  @ValidateNested() article!: Article;
}

export class ArticlesResponse {
  @ValidateNested() @Type(() => ArticleSummary) articles!: ArticleSummary[];
  /** Of all pages. */
  @IsInt() articlesCount!: number;
}

import { Type } from 'class-transformer';
import { IsDate, IsInt, IsString, ValidateNested } from 'class-validator';
import { Profile } from '../profiles/responses';

export class Comment {
  @IsInt() id!: number;
  @IsDate() createdAt!: Date;
  @IsDate() updatedAt!: Date;
  @IsString() body!: string;
  @ValidateNested() author!: Profile;
}

export class CommentResponse {
  @ValidateNested() comment!: Comment;
}

export class CommentsResponse {
  @ValidateNested() @Type(() => Comment) comments!: Comment[];
}

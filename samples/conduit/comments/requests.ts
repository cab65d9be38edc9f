import { ValidateNested } from 'class-validator';
import { Filled } from '../shared/rules';

class NewComment {
  @Filled(10_000) body!: string;
}

export class NewCommentRequest {
  @ValidateNested() comment!: NewComment;
}

import { CommentController } from './comment-controller';

export const routePatterns = [CommentController];

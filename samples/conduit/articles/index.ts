import { ArticleController } from './article-controller';

export const routePatterns = [ArticleController];

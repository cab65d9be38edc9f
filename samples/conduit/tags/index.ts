import { TagController } from './tag-controller';

export const routePatterns = [TagController];

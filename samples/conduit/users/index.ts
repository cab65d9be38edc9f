import { UserController } from './user-controller';

export const routePatterns = [UserController];

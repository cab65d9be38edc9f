import { ProfileController } from './profile-controller';

export const routePatterns = [ProfileController];

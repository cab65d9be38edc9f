import { Compression, Cors, SecurityHeaders } from 'flintwork';
import { ORIGINS } from './domain';

export const usualMiddleware = () => [new SecurityHeaders(), new Cors({ allowOrigins: ORIGINS }), new Compression()];

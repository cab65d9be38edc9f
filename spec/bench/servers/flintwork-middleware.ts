import { BearerAuth, Compression, Cors, SecurityHeaders } from 'flintwork';
import { ORIGINS, TOKENS } from './domain';
import { ProductController } from './flintwork-products';
import { start } from './flintwork-start';

void start({
  routes: [ProductController],
  middleware: [
    new SecurityHeaders(),
    new Cors({ allowOrigins: ORIGINS }),
    new Compression(),
    new BearerAuth({ verify: (token) => TOKENS.get(token) }),
  ],
});

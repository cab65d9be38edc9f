import { OrderController } from './flintwork-orders';
import { ProductController } from './flintwork-products';
import { start } from './flintwork-start';
import { usualMiddleware } from './flintwork-usual';

void start({ routes: [ProductController, OrderController], middleware: usualMiddleware() });

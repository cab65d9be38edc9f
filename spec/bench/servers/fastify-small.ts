import { orders } from './fastify-orders';
import { products } from './fastify-products';
import { startWithUsualPlugins } from './fastify-usual';

void startWithUsualPlugins((app) => {
  products(app);
  orders(app, '/orders');
});

// Requests that several cases send, with the answer that every server owes and the input that it must refuse.
const json = (status, value) => ({ status, type: 'application/json', json: value });

const health = { request: { path: '/health' }, answer: json(200, { status: 'ok' }) };
const healthHit = { ...health, answer: { ...health.answer, headers: { 'x-cache': 'HIT' } } };

const product = (prefix = '') => ({
  request: { path: `${prefix}/products/42?limit=5&details=true` },
  answer: json(200, { id: 42, name: 'Product 42', limit: 5, details: true }),
  refuses: ['abc', '4.5', '42?limit=many', '42?limit=1.5', '42?details=perhaps'].map((rest) => ({
    path: `${prefix}/products/${rest}`,
  })),
});

const productInTree = {
  ...product('/l1/l2/l3/l4/l5/l6/l7/l8/l9/l10'),
  env: { BENCH_ROUTES: 'tree' },
};
// Only a route that exists answers 400, so these show that the rest of the tree is there too.
productInTree.refuses.push({ path: '/l1/resource1/abc' }, { method: 'DELETE', path: '/l1/l2/l3/l4/l5/resource20/abc' });

function order(count) {
  const items = Array.from({ length: count }, (_, index) => ({ sku: `SKU-${1000 + index}`, quantity: 2, price: 9.5 }));
  const fields = { customer: 'Ada Lovelace', priority: 2, express: true };
  const post = (changes) => ({ method: 'POST', path: '/orders', json: { ...fields, items, ...changes } });
  const lastItem = (changes) => post({ items: items.with(-1, { ...items.at(-1), ...changes }) });
  return {
    request: post(),
    answer: json(201, { ...fields, count, total: count * 19 }),
    refuses: [
      ...[{ customer: undefined }, { customer: '' }, { priority: 6 }, { express: 'perhaps' }, { items: 'none' }].map(
        post,
      ),
      ...[{ sku: 'x'.repeat(33) }, { quantity: 0 }, { quantity: 1.5 }, { price: -1 }, { price: undefined }].map(
        lastItem,
      ),
    ],
  };
}

const ORIGIN = 'https://app.example.com';
const caller = { Origin: ORIGIN, Authorization: 'Bearer token-of-shop-7' };
const guardedProduct = {
  request: { ...product().request, headers: caller },
  answer: {
    ...json(200, { ...product().answer.json, tenant: 7 }),
    headers: { 'access-control-allow-origin': ORIGIN, vary: 'Origin' },
  },
  refuses: [
    ...product().refuses.map((request) => ({ ...request, headers: caller })),
    ...[{}, { Authorization: 'Bearer other' }].map((headers) => ({ ...product().request, headers, status: 401 })),
  ],
};

module.exports = { guardedProduct, health, healthHit, order, product, productInTree };

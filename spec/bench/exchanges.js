// Requests that several cases send, with the answer that every server owes and the input that it must refuse.
const { hash } = require('node:crypto');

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

/** What Chromium sends with every request. Over plain HTTP it does not offer brotli, so every server gives gzip. */
const BROWSER = {
  'Accept-Encoding': 'gzip, deflate',
  'Accept-Language': 'en-US,en;q=0.9',
  Connection: 'keep-alive',
  Cookie:
    '_ga=GA1.1.1843211907.1733912345; _ga_K7Q2M9X4LP=GS1.1.1733912345.3.1.1733912399.0.0.0; _gid=GA1.2.90211.1733912345',
  Referer: `${ORIGIN}/`,
  'Sec-CH-UA': '"Chromium";v="131", "Not_A Brand";v="24"',
  'Sec-CH-UA-Mobile': '?0',
  'Sec-CH-UA-Platform': '"Linux"',
  'Sec-Fetch-Site': 'same-site',
  'User-Agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36',
};

/** What it sends when a page of another origin fetches JSON. */
const BROWSER_FETCH = {
  ...BROWSER,
  Accept: 'application/json',
  Origin: ORIGIN,
  'Sec-Fetch-Dest': 'empty',
  'Sec-Fetch-Mode': 'cors',
};

const newMember = {
  name: 'Ada Lovelace',
  email: 'ada.lovelace@example.com',
  age: 36,
  tags: ['engines', 'poetry'],
  address: { street: "12 St James's Square", city: 'London' },
};
const postMember = (changes) => ({ method: 'POST', path: '/members', json: { ...newMember, ...changes } });
const signUp = {
  request: postMember(),
  answer: json(201, newMember),
  refuses: [
    { name: '' },
    { email: 'ada' },
    { email: 'ada..lovelace@example.com' },
    { age: 151 },
    { tags: [{}] },
    { address: { street: 'Strand' } },
  ].map(postMember),
};

/** The rows of servers/members.ts, without their secrets. */
const members = {
  request: { path: '/members' },
  answer: json(
    200,
    Array.from({ length: 100 }, (_, index) => ({
      id: index + 1,
      name: `Member ${index + 1}`,
      email: `member${index + 1}@example.com`,
      active: index % 3 > 0,
      balance: (index * 731) / 100,
      joinedAt: new Date(1.7e12 + index * 987_654_321).toISOString(),
    })),
  ),
};

/** About 8 KB as JSON. The hashes keep it from compressing better than real records do. */
function catalog() {
  return Array.from({ length: 64 }, (_, index) => ({
    id: index + 1,
    sku: hash('sha256', `${index}`).slice(0, 16),
    name: `Product ${index + 1}`,
    price: ((index * 731) % 10_000) / 100,
    inStock: index % 3 > 0,
    updatedAt: new Date(1.7e12 + index * 987_654_321).toISOString(),
  }));
}

module.exports = {
  BROWSER,
  BROWSER_FETCH,
  catalog,
  health,
  healthHit,
  json,
  members,
  order,
  ORIGIN,
  product,
  productInTree,
  signUp,
};

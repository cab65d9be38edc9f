import fc from 'fast-check';
import { get, head, post } from '../support/raw-client';

/** Bodies hold this request, whose stored answer must never be given. */
export const SMUGGLED = get('/smuggled');

const target = fc.constantFrom(
  '/hit',
  '/hit',
  '/fresh',
  '/vary',
  '/empty',
  '/miss',
  '/slow',
  '/hit?x',
  '/a#b?c',
  '//',
  '/%zz',
);

const header = fc.constantFrom(
  ...['Accept: */*', 'User: ann', 'user:\tann  ', 'User: bob', 'User:', 'X: caf\xe9', "!#$%&'*+-.^_`|~: 1"],
  ...['If-None-Match: "v1"', 'If-None-Match: "a", W/"v1"', 'If-None-Match: *', 'If-None-Match: "', 'Range: bytes=0-'],
  ...[
    'Connection: keep-alive',
    'Connection: upgrade',
    'Connection: TE,  Keep-Alive',
    'TE: chunked',
    'Content-Lengthy: 5',
    'Content-Lengt: 5',
  ],
);

/** Valid, but outside what the addon reads itself. */
const oddHeader = fc.constantFrom(
  ...['Host: again', 'Connection: keep-alive, x', 'Proxy-Connection: keep-alive'],
  Array.from({ length: 140 }, (_, index) => `h${index}: x`).join('\r\n'),
);

const body = fc
  .array(fc.oneof(fc.constantFrom(SMUGGLED, '\r\n', '0\r\n\r\n'), fc.string({ maxLength: 8 })), { maxLength: 3 })
  .map((parts) => parts.join(''));

const CHUNKED = 'Transfer-Encoding: chunked';

/** The last of each kind of spelling is valid, but outside what the addon reads itself. */
const chunk = fc
  .tuple(body, fc.constantFrom('', '', '00', '0'.repeat(12)), fc.constantFrom('', '', '', ';a=b'))
  .map(([text, zeros, extension]) => text && `${zeros}${text.length.toString(16)}${extension}\r\n${text}\r\n`);

const chunks = fc
  .tuple(
    fc.array(chunk, { maxLength: 3 }),
    fc.constantFrom('0\r\n\r\n', '0\r\n\r\n', '000\r\n\r\n', '0\r\nA: b\r\n\r\n'),
  )
  .map(([pieces, end]) => pieces.join('') + end);

const framing = fc.oneof(
  { weight: 8, arbitrary: fc.constant({ headers: [] as string[], bytes: '' }) },
  { weight: 3, arbitrary: body.map((bytes) => ({ headers: [`Content-Length: ${bytes.length}`], bytes })) },
  { weight: 1, arbitrary: body.map((bytes) => ({ headers: [`content-LENGTH:00${bytes.length}`], bytes })) },
  { weight: 3, arbitrary: chunks.map((bytes) => ({ headers: [CHUNKED], bytes })) },
);

const generated = fc
  .record({
    method: fc.constantFrom('GET', 'GET', 'GET', 'GET', 'GET', 'HEAD', 'HEAD', 'POST', 'DELETE', 'PURGE'),
    target,
    headers: fc.array(fc.oneof({ weight: 15, arbitrary: header }, { weight: 1, arbitrary: oddHeader }), {
      maxLength: 3,
    }),
    framing,
  })
  .map(({ method, target, headers, framing }) => head(method, target, ...headers, ...framing.headers) + framing.bytes);

/** A request that gets exactly one answer and leaves the connection open. */
export const validRequest = fc.oneof(
  { weight: 5, arbitrary: generated },
  { weight: 1, arbitrary: body.map((text) => post('/early', SMUGGLED + text)) },
  { weight: 1, arbitrary: chunks.map((bytes) => head('POST', '/early', CHUNKED) + bytes) },
  { weight: 1, arbitrary: fc.constant('GET /hit HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n') },
  { weight: 1, arbitrary: framing.map(({ headers, bytes }) => get('/hit', 'Expect: magic', ...headers) + bytes) },
);

/** Node drops what follows one of these in the same read, so nothing may be pipelined behind it. */
export const upgradeOffer = fc
  .tuple(target, framing)
  .map(
    ([path, { headers, bytes }]) =>
      get(path, 'Connection: Upgrade, HTTP2-Settings', 'Upgrade: h2c', ...headers) + bytes,
  );

const oldRequest = fc
  .record({
    method: fc.constantFrom('GET', 'GET', 'GET', 'HEAD', 'POST'),
    target: fc.constantFrom('/hit', '/hit', '/fresh', '/empty', '/vary', '/miss'),
    connection: fc.constantFrom(
      'X: y',
      ...['close', 'keep-alive', 'upgrade', 'upgrade,keep-alive'].map((value) => `Connection: ${value}`),
    ),
    headers: fc.subarray(['Host: test', 'If-None-Match: "v1"', 'TE: chunked', 'Expect: 100-continue'], {
      maxLength: 2,
    }),
    framing,
  })
  .map(({ method, target, connection, headers, framing }) =>
    [`${method} ${target} HTTP/1.0`, connection, ...headers, ...framing.headers, '', framing.bytes].join('\r\n'),
  );

const badChunks = fc
  .constantFrom(
    ...['\r\n', '0\n\n', '0\r\n\n', '0\r\r\n', '0 \r\n\r\n', '-0\r\n\r\n', '0x0\r\n\r\n', '1\r\nab\r\n0\r\n\r\n'],
    ...[
      '1\r\na0\r\n\r\n',
      '1\r\na\n0\r\n\r\n',
      '1\na\r\n0\r\n\r\n',
      `1${'0'.repeat(16)}\r\n\r\n`,
      'fffffffffff\r\n0\r\n\r\n',
    ],
  )
  .map((bytes) => head('POST', '/miss', CHUNKED) + bytes + SMUGGLED);

const length = `Content-Length: ${SMUGGLED.length}`;

const badFraming = fc
  .constantFrom(
    [length, length],
    ['Content-Length: 0', length],
    [length, 'Transfer-Encoding: chunked'],
    ['Transfer-Encoding: chunked', length],
    ['Transfer-Encoding: chunked', 'Transfer-Encoding: chunked'],
    ['Transfer-Encoding: chunked'],
    ['Transfer-Encoding : chunked'],
    [`Content-Length : ${SMUGGLED.length}`],
    [`Content-Length: +${SMUGGLED.length}`],
    [`${length} `],
    [`${length}\t`],
    [`${length}, ${SMUGGLED.length}`],
    ['Content-Length:', ` ${SMUGGLED.length}`],
    [`X: y\n${length}`],
    [`X: y\r${length}`],
    ['Content-Length: 99999999999999999999999'],
    ['Content-Length: -1'],
    ['Content-Length:'],
    ['Expect: 100-continue', length],
  )
  .map((headers) => get('/hit', ...headers) + SMUGGLED);

const oddity = fc.constantFrom(
  ...['GET /hit HTTP/1.0\r\n\r\n', 'GET /hit HTTP/1.1\r\n\r\n', 'GET /hit HTTP/1.1\nHost: test\n\n', 'GET /hit\r\n'],
  ...['GET /hit HTTP/1.2\r\nHost: test\r\n\r\n', 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n', `\r\n${get('/hit')}`],
  ...[head('get', '/hit'), head('GET ', '/hit'), head('OPTIONS', '*'), head('CONNECT', 'test:1')],
  ...[
    get('http://test/hit'),
    get('/hit', 'X: a', ' folded'),
    get('/hit', ': x'),
    get('/hit', `X: ${'x'.repeat(17_000)}`),
  ],
  ...['close', 'close\t', 'te, close'].map((value) => get('/hit', `Connection: ${value}`)),
  get('/hit', 'Proxy-Connection: close'),
);

const SAMPLE = get('/hit', 'User: ann', 'Content-Length: 0');

const mutation = fc
  .tuple(fc.nat(SAMPLE.length - 1), fc.nat(255), fc.boolean())
  .map(([at, byte, inserts]) => SAMPLE.slice(0, at) + String.fromCharCode(byte) + SAMPLE.slice(inserts ? at : at + 1));

const truncation = fc.tuple(validRequest, fc.nat()).map(([request, at]) => request.slice(0, at % request.length));

/** Bytes that may be anything up to one request. */
export const lastRequest = fc.oneof(
  fc.constant(''),
  oldRequest,
  oldRequest,
  badChunks,
  badFraming,
  oddity,
  mutation,
  truncation,
);

// The costliest known bodies within the default limits, for servers/flintwork-bodies.ts.
const { gzipSync } = require('node:zlib');

const ROOM = 1024 * 1024 - 100;
const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data; boundary=b';

const fill = (piece) => piece.repeat(Math.floor(ROOM / Buffer.byteLength(piece)));
const list = (item) => `[${fill(`${item},`)}${item}]`;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const keyed = () => `{${times(108_000, (index) => `"${index.toString(36)}":{}`)}}`;
const part = (name, value) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`;
const deepName = (index) => `f${index}${'[a]'.repeat(63)}`;

/** `make` gives the body, which is JSON for /table unless the entry says otherwise. */
module.exports = [
  { note: 'empty rows, over @ArrayMaxSize', status: 400, make: () => `{"few":${list('{}')}}` },
  { note: 'empty rows, invalid', status: 400, make: () => `{"strict":${list('{}')}}` },
  { note: 'empty rows, valid', status: 204, make: () => `{"loose":${list('{}')}}` },
  { note: 'empty rows, valid, and an escape', status: 204, make: () => `{"text":"\\u0070","loose":${list('{}')}}` },
  { note: 'empty rows as the whole body', status: 204, path: '/rows', make: () => list('{}') },
  { note: 'empty rows of an undecorated class', status: 204, make: () => `{"plain":${list('{}')}}` },
  { note: 'empty rows in a Map', status: 204, make: () => `{"keyed":${keyed()}}` },
  { note: 'dates', status: 204, make: () => `{"dates":${list('"2030-01-31"')}}` },
  { note: 'digits', status: 204, make: () => `{"numbers":${list('1')}}` },
  { note: 'exponents', status: 204, make: () => `{"numbers":${list('1e1')}}` },
  { note: 'nested lists', status: 204, make: () => `{"other":${list('[[[[[[[[]]]]]]]]')}}` },
  { note: 'a syntax error at the end', status: 400, make: () => `${list('[]')}]` },
  { note: 'a syntax error after line breaks', status: 400, make: () => `${fill('\n')}]` },
  { note: 'form, short escapes', status: 204, type: FORM, make: () => `text=${fill('%41a')}` },
  {
    note: 'form, windows-1252',
    status: 204,
    type: `${FORM}; charset=windows-1252`,
    make: () => `text=${fill('%80+')}`,
  },
  { note: 'form, deep names', status: 204, type: FORM, make: () => times(1000, deepName).join('&') },
  { note: 'form, one endless name', status: 400, type: FORM, make: () => `a${fill('[]')}` },
  { note: 'multipart, JSON text', status: 204, type: MULTIPART, make: () => `${part('loose', list('{}'))}--b--` },
  {
    note: 'multipart, long names',
    status: 413,
    type: MULTIPART,
    make: () => `${times(100, (index) => part(`${index}`.padEnd(16_000, 'a'), '')).join('')}--b--`,
  },
  {
    note: 'multipart, compressed empty parts',
    status: 413,
    type: MULTIPART,
    encoding: 'gzip',
    make: () => gzipSync(`${fill('--b\r\na:\r\n\r\n\r\n')}--b--`),
  },
];

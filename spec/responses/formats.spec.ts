import { Readable } from 'node:stream';
import { decode } from 'msgpackr';
import { Exclude } from 'class-transformer';
import fc from 'fast-check';
import {
  CsvResponse,
  EventStreamResponse,
  MessagePackResponse,
  NdjsonResponse,
  XmlResponse,
  YamlResponse,
} from 'flintwork';
import Papa from 'papaparse';
import { SaxesParser } from 'saxes';
import { parse as parseYaml } from 'yaml';
import { onBothEngines } from '../support/serve';
import { awkwardText, echoing, inTurn, QUICK } from '../support/answering';

onBothEngines('every structured format', (serve) => {
  class Money {}
  class User {
    balance = new Money();
    greet = () => 'a function';
    @Exclude() password = 'secret';
  }
  const encoders = [{ matches: (value) => value instanceof Money, encode: () => 'twelve' }];

  it.each<[string, (user: User) => unknown]>([
    ['CSV', (user) => new CsvResponse([user, { nested: [user] }])],
    ['streamed CSV', (user) => new CsvResponse(inTurn(user))],
    ['XML', (user) => new XmlResponse({ users: [user] })],
    ['YAML', (user) => new YamlResponse({ users: [user] })],
    ['MessagePack', (user) => new MessagePackResponse({ users: [user] })],
    ['NDJSON', (user) => new NdjsonResponse(new Set([user]))],
    ['events', (user) => new EventStreamResponse([{ data: user }])],
  ])('%s follows @Exclude and encoders, and leaves out functions', async (_, make) => {
    const { text } = await (await echoing(serve, {}, { encoders }))(make(new User()));
    expect(text).toContain('twelve');
    expect(text).not.toMatch(/password|secret|greet/);
  });
});

onBothEngines('CsvResponse', (serve) => {
  const row = { id: 1, name: 'a' };

  it.each<[string, () => CsvResponse, string]>([
    [
      'the union of the columns',
      () => new CsvResponse([{ a: 1 }, { constructor: 2, a: 3 }]),
      'a,constructor\r\n1,\r\n3,2\r\n',
    ],
    ['lists without a heading', () => new CsvResponse([[1, 'a'], [2]]), '1,a\r\n2\r\n'],
    ['lists under given columns', () => new CsvResponse([[1, 2]], { columns: ['x', 'y'] }), 'x,y\r\n1,2\r\n'],
    ['chosen columns', () => new CsvResponse([row], { columns: ['name', 'other'] }), 'name,other\r\na,\r\n'],
    ['headings', () => new CsvResponse([row], { columns: { name: 'Name, full' } }), '"Name, full"\r\na\r\n'],
    ['no heading', () => new CsvResponse([row], { header: false }), '1,a\r\n'],
    [
      'a BOM and a delimiter',
      () => new CsvResponse(inTurn(row, row), { bom: true, delimiter: ';' }),
      '\ufeffid;name\r\n1;a\r\n1;a\r\n',
    ],
    ['a sync iterable', () => new CsvResponse([row].values()), 'id,name\r\n1,a\r\n'],
    ['a stream of objects', () => new CsvResponse(Readable.from([row, { id: 2 }])), 'id,name\r\n1,a\r\n2,\r\n'],
    ['null as an empty body', () => new CsvResponse(null, { columns: ['a'], bom: true }), ''],
    ['no rows', () => new CsvResponse([]), ''],
    ['the heading of an empty stream', () => new CsvResponse(inTurn(), { columns: ['a'] }), 'a\r\n'],
    ['a lone empty cell', () => new CsvResponse([{ a: null }]), 'a\r\n""\r\n'],
    [
      'each type',
      () => new CsvResponse([[false, null, new Date(0), { n: [1n] }]]),
      'false,,1970-01-01T00:00:00.000Z,"{""n"":[""1""]}"\r\n',
    ],
    ['numbers as numbers', () => new CsvResponse([[-1.5, -2n, '-3']]), "-1.5,-2,'-3\r\n"],
    [
      'formulas as text',
      () => new CsvResponse([{ '=a': '+1', b: '@x', c: ' =1', d: '＝1' }]),
      "'=a,b,c,d\r\n'+1,'@x,' =1,'＝1\r\n",
    ],
    ['formulas on request', () => new CsvResponse([['=1+1']], { escapeFormulas: false }), '=1+1\r\n'],
  ])('writes %s', async (_, make, text) => {
    expect(await (await echoing(serve))(make())).toMatchObject({ status: 200, text });
  });

  it('fails rather than lose a column that a stream brings late', async () => {
    const answer = await echoing(serve);
    await expect(answer(new CsvResponse(inTurn<object>({ a: 1 }, { b: 2 })))).rejects.toThrow();
    expect(answer.errors()).toEqual([expect.stringContaining("has 'b', which the first row lacks")]);
  });

  it('is a download if it has a filename', async () => {
    const { headers } = await (await echoing(serve))(new CsvResponse([], { filename: 'a.csv' }));
    expect(headers['content-disposition']).toBe('attachment; filename="a.csv"');
  });

  it('gives any text back to a parser, and never as a formula', async () => {
    const answer = await echoing(serve);
    const tables = fc.array(fc.array(awkwardText, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(tables, fc.constantFrom(',', ';', '\t', '|'), async (rows, delimiter) => {
      const read = async (response: CsvResponse): Promise<string[][]> =>
        Papa.parse((await answer(response)).text, { delimiter, newline: '\r\n' }).data.slice(0, -1);
      expect(await read(new CsvResponse(rows, { delimiter, escapeFormulas: false }))).toEqual(rows);
      const cells = (await read(new CsvResponse(inTurn(...rows), { delimiter }))).flat();
      expect(cells).toHaveLength(rows.flat().length);
      rows.flat().forEach((given, index) => {
        expect([given, `'${given}`]).toContain(cells[index]);
        expect(cells[index]).not.toMatch(/^[=+\-@\t\r]/);
      });
    });
    await fc.assert(property, QUICK);
  });
});

/** Each element's key and own text, in document order. Throws unless the document is well-formed. */
function readXml(xml: string): [string, string][] {
  const elements: [string, string][] = [];
  const parser = new SaxesParser({ xmlns: true });
  parser.on('opentag', ({ name, attributes }) => void elements.push([attributes.key?.value ?? name, '']));
  parser.on('text', (text) => void (elements.at(-1)![1] += text));
  parser.write(xml).close();
  return elements;
}

onBothEngines('XmlResponse', (serve) => {
  it.each<[unknown, object, string]>([
    [
      { id: 7, tag: ['a', 'b'], no: null, gone: undefined },
      { root: 'task' },
      '<task><id>7</id><tag>a</tag><tag>b</tag><no/></task>',
    ],
    [[1, [2]], { item: 'n' }, '<root><n>1</n><n><n>2</n></n></root>'],
    [
      { '1 a': true, '@b': '<c>&amp;' },
      {},
      '<root><entry key="1 a">true</entry><entry key="@b">&lt;c&gt;&amp;amp;</entry></root>',
    ],
    ['<a/>\ud800', {}, '<root>&lt;a/&gt;\ufffd</root>'],
    [undefined, {}, '<root/>'],
  ])('writes %j', async (content, options, xml) => {
    const { text } = await (await echoing(serve))(new XmlResponse(content, options));
    expect(text).toBe(`<?xml version="1.0" encoding="UTF-8"?>${xml}`);
  });

  it('gives any key and text back to a parser', async () => {
    const answer = await echoing(serve);
    const legal = (text: string) =>
      [...text]
        .map((char) => ((char < ' ' && !'\t\n\r'.includes(char)) || '\ufffe\uffff'.includes(char) ? '\ufffd' : char))
        .join('');
    const keys = fc.oneof(awkwardText, fc.constantFrom('__proto__', 'xmlns', 'a:b', '#text', '?pi', '!c', 'toJSON'));
    const property = fc.asyncProperty(keys, awkwardText, async (key, text) => {
      expect(readXml((await answer(new XmlResponse({ [key]: text }))).text)).toEqual([
        ['root', ''],
        [legal(key), legal(text)],
      ]);
    });
    await fc.assert(property, QUICK);
  });

  it('is well-formed for any data', async () => {
    const answer = await echoing(serve);
    const property = fc.asyncProperty(fc.jsonValue({ stringUnit: 'binary' }), async (data) => {
      expect(readXml((await answer(new XmlResponse(data))).text)[0]![0]).toBe('root');
    });
    await fc.assert(property, QUICK);
  });
});

onBothEngines('YamlResponse', (serve) => {
  it('keeps strings as strings for parsers of either version, and uses no aliases', async () => {
    const words = ['no', 'on', '12:30', '0o7', '010', '2001-01-01', '~', '', 'a: b', '<<'];
    const content = { words, again: words, merge: { '<<': { a: 1 } } };
    const { text } = await (await echoing(serve))(new YamlResponse(content));
    for (const version of ['1.1', '1.2'] as const)
      expect(parseYaml(text, { version, maxAliasCount: 0 })).toEqual(content);
  });

  it('gives any text back to a parser', async () => {
    const answer = await echoing(serve);
    const property = fc.asyncProperty(awkwardText, awkwardText, async (key, text) => {
      expect(parseYaml((await answer(new YamlResponse({ [key]: [text] }))).text)).toEqual({ [key]: [text] });
    });
    await fc.assert(property, QUICK);
  });
});

onBothEngines('MessagePackResponse', (serve) => {
  it('keeps bytes and dates, and writes only what any decoder reads', async () => {
    const at = new Date(1_700_000_000_123);
    const content = {
      at,
      bytes: new Set([Buffer.of(0, 255), new Uint8Array([1]).buffer]),
      odd: [undefined, new Date(NaN), 2n ** 70n, 2 ** 40, '\ud800', () => 1],
      names: { constructor: 1, toJSON: 2, gone: undefined },
    };
    const read = decode((await (await echoing(serve))(new MessagePackResponse(content))).bytes) as typeof content;
    expect(read.at).toEqual(at);
    expect([...read.bytes].map((bytes) => [...(bytes as Uint8Array)])).toEqual([[0, 255], [1]]);
    expect(read.odd).toEqual([null, null, String(2n ** 70n), 2 ** 40, '\ufffd', null]);
    expect(Object.entries(read.names)).toEqual([
      ['constructor', 1],
      ['toJSON', 2],
    ]);
  });
});

onBothEngines('NdjsonResponse', (serve) => {
  it('streams a line for each item', async () => {
    const response = await (await echoing(serve))(new NdjsonResponse(inTurn<unknown>({ a: '\n' }, undefined, 1n)));
    expect(response).toMatchObject({ text: '{"a":"\\n"}\nnull\n"1"\n', headers: { 'transfer-encoding': 'chunked' } });
  });
});

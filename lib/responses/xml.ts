import type * as XmlBuilder from 'xmlbuilder';
import { HttpResponse, type Output, type ResponseBody, type ResponseOptions } from '../http/response';
import { isRecord, type MaybePromise } from '../support';
import { badValue } from './checks';

/** The names of the elements that an `XmlResponse` cannot take from its value. */
export interface XmlOptions extends ResponseOptions {
  /** The name of the document's element; `root` by default. */
  root?: string;
  /** The element for the items of a list that has no key; `item` by default. */
  item?: string;
}

let xmlBuilder: typeof XmlBuilder | undefined;

// Beyond ASCII, the editions of XML 1.0 disagree on what a name is. A colon would need a namespace.
const NAME = /^[A-Za-z_][\w.-]*$/;
// XML 1.0, 2.2: not even a character reference may stand for these.
const FORBIDDEN = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

function legal(value: unknown): string {
  return String(value).replace(FORBIDDEN, '\uFFFD');
}

function childFor(parent: XmlBuilder.XMLElement, key: string): XmlBuilder.XMLElement {
  return NAME.test(key) ? parent.element(key) : parent.element('entry').attribute('key', legal(key));
}

function fill(element: XmlBuilder.XMLElement, value: unknown, itemName: string): void {
  if (Array.isArray(value)) {
    for (const item of value) fill(element.element(itemName), item, itemName);
  } else if (isRecord(value)) {
    for (const [key, member] of Object.entries(value)) {
      if (member === undefined) continue;
      for (const each of Array.isArray(member) ? member : [member]) fill(childFor(element, key), each, itemName);
    }
  } else if (value !== null && value !== undefined) element.text(legal(value));
}

/**
 * The value that JSON would show, as a well-formed document with one root. A string is text, never markup.
 *
 * @example
 * new XmlResponse({ id: 7, tag: ['a', 'b'] }, { root: 'task' }); // <task><id>7</id><tag>a</tag><tag>b</tag></task>
 */
export class XmlResponse<T = unknown> extends HttpResponse<T> {
  static override readonly optionNames = [...HttpResponse.optionNames, 'root', 'item'];

  readonly #root: string;
  readonly #item: string;

  constructor(content?: MaybePromise<T>, options?: XmlOptions) {
    super(content, options);
    const { root = 'root', item = 'item' } = options ?? {};
    for (const [option, name] of Object.entries({ root, item }))
      if (!NAME.test(name)) throw badValue(this, option, name, 'an XML name in ASCII, without a colon');
    this.#root = root;
    this.#item = item;
  }

  override render(content: T, output: Output): MaybePromise<ResponseBody> {
    xmlBuilder ??= require('xmlbuilder') as typeof XmlBuilder;
    output.response.headers['content-type'] ??= 'application/xml; charset=utf-8';
    const root = xmlBuilder.create(this.#root, { version: '1.0', encoding: 'UTF-8' });
    fill(root, output.toPlain(content), this.#item);
    return root.end();
  }
}

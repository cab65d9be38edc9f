import { addField } from './body/fields';
import { decodeFormText } from './body/form';
import type { RequestFacts } from './light-request';

export type QueryValues = Readonly<Record<string, string | string[] | undefined>>;

export interface ParsedQuery {
  values: QueryValues;
  /** The names whose escapes are not UTF-8. Their values are as they were sent. */
  broken?: ReadonlySet<string>;
}

function isWellEscaped(text: string): boolean {
  try {
    return Boolean(decodeURIComponent(text));
  } catch {
    return false;
  }
}

/** Fastify's parser leaves a whole value undecoded, and says nothing, if one escape in it is bad: even a lone `%`. */
export function parseQuery({ url, query }: RequestFacts): ParsedQuery {
  const text = url.includes('%') && url.includes('?') ? url.slice(url.indexOf('?') + 1) : '';
  if (text === '' || isWellEscaped(text)) return { values: query as QueryValues };

  const values = Object.create(null) as Record<string, string>;
  const broken = new Set<string>();
  const decode = (part: string): string | undefined => {
    try {
      return decodeFormText(part);
    } catch {
      return undefined;
    }
  };
  for (const [, sentName, sent] of text.matchAll(/(?=[^&])([^&=]*)=?([^&]*)/g)) {
    const name = decode(sentName!) ?? sentName!;
    const value = decode(sent!);
    if (value === undefined) broken.add(name.replace(/\[.*/s, ''));
    addField(values, name, value ?? sent);
  }
  return { values, broken };
}

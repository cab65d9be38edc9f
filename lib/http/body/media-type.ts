import { MIMEType } from 'node:util';

export type BodyKind = 'json' | 'form' | 'multipart' | 'text' | 'bytes';

export interface MediaType {
  kind: BodyKind;
  /** Lower case, without parameters; empty when the header is missing or is no media type. */
  essence: string;
  charset?: string;
  boundary?: string;
}

const PLAIN_JSON: MediaType = { kind: 'json', essence: 'application/json' };
const UNKNOWN: MediaType = { kind: 'bytes', essence: '' };

function kindOf({ type, subtype, essence }: MIMEType): BodyKind {
  if (subtype === 'json' || subtype.endsWith('+json')) return 'json';
  if (essence === 'application/x-www-form-urlencoded') return 'form';
  if (essence === 'multipart/form-data') return 'multipart';
  return type === 'text' || subtype === 'xml' || subtype.endsWith('+xml') ? 'text' : 'bytes';
}

export function parseMediaType(header: string | undefined): MediaType {
  if (header === PLAIN_JSON.essence) return PLAIN_JSON;
  if (!header) return UNKNOWN;
  let parsed: MIMEType;
  try {
    parsed = new MIMEType(header);
  } catch {
    return UNKNOWN;
  }
  const param = (name: string): string | undefined => parsed.params.get(name) || undefined;
  return { kind: kindOf(parsed), essence: parsed.essence, charset: param('charset'), boundary: param('boundary') };
}

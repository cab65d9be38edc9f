import { isUtf8 } from 'node:buffer';
import { MIMEType } from 'node:util';
import { decodeAs } from './charset';
import { badBody } from './refusals';

export interface PartName {
  name: string;
  /** Undefined for a text field. */
  filename: string | undefined;
}

/** Header bytes arrive one to a character. Browsers write names in UTF-8, and escape only these three. */
function fromHeader(value: string): string {
  const bytes = Buffer.from(value, 'latin1');
  if (!isUtf8(bytes)) throw badBody('charset', 'The name of a field or file is not valid UTF-8.');
  return bytes.toString().replace(/%(22|0D|0A)/g, decodeURIComponent);
}

/** `filename*`, from RFC 8187. */
function fromExtended(value: string | null): string | undefined {
  const [, charset, escaped] = /^([\w-]+)'[^']*'(.*)$/.exec(value ?? '') ?? [];
  if (charset === undefined) return undefined;
  const text = escaped!.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return decodeAs(Buffer.from(text, 'latin1'), charset.toLowerCase());
}

function baseName(path: string): string {
  const name = path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1).replace(/\p{Cc}/gu, '');
  return name === '.' || name === '..' ? '' : name;
}

export function parseDisposition(header: string | undefined): PartName {
  if (header !== undefined && /^form-data\s*;/i.test(header)) {
    // Its parameters have a media type's grammar, except that Windows paths come with their backslashes unescaped.
    const escaped = header.replace(/\\(["\\])?/g, (match, next?: string) => (next ? match : '\\\\'));
    const { params } = new MIMEType(`part/${escaped}`);
    const name = params.get('name');
    const plain = params.get('filename');
    const filename = fromExtended(params.get('filename*')) ?? (plain === null ? undefined : fromHeader(plain));
    if (name !== null) return { name: fromHeader(name), filename: filename && baseName(filename) };
  }
  throw badBody('multipart', 'A part of the body lacks Content-Disposition: form-data with a name.');
}

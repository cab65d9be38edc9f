import { misconfigured } from '../errors';
import { indexedNames } from '../http/body/fields';
import { unsupported } from '../http/body/refusals';
import { UploadedFile } from '../http/body/uploaded-file';
import type { Context } from '../http/context';
import { checkOptionNames, checkPositive } from '../support';
import type { Failures } from './failures';
import { UPLOAD_RULES, type UploadRules } from './rules';

export interface UploadInput {
  kind: 'upload';
  name: string;
  list: boolean;
  required: boolean;
  rules: UploadRules;
}

export function describeUpload(name: string, rules: UploadRules, reflected: unknown, place: string): UploadInput {
  checkOptionNames(`@Upload on ${place}`, rules, UPLOAD_RULES);
  checkPositive(`@Upload on ${place}`, 'maxSize', rules.maxSize);
  const type = rules.type ?? reflected;
  const list = type === Array || Array.isArray(type);
  if (list || type === UploadedFile || type === Object)
    return { kind: 'upload', name, list, required: !rules.optional, rules };
  throw misconfigured('FW_BAD_PARAMETER', `${place} has @Upload.\nDeclare it as UploadedFile or UploadedFile[].`);
}

function allows(pattern: string, mediaType: string): boolean {
  const wanted = pattern.toLowerCase();
  return wanted.endsWith('/*') ? wanted === '*/*' || mediaType.startsWith(wanted.slice(0, -1)) : wanted === mediaType;
}

export function compileUpload(input: UploadInput): (ctx: Context, failures: Failures) => Promise<unknown> {
  const { name, list, required, rules } = input;
  const { maxSize = Infinity, mediaTypes } = rules;
  const loc = ['body', name];

  return async (ctx, failures) => {
    const { body } = ctx.request;
    const isMultipart = body.type.kind === 'multipart';
    if (required && !isMultipart && !body.isAbsent) throw unsupported('Files must be sent as multipart/form-data.');
    const sent = isMultipart && !body.isAbsent ? (await body.form()).files : undefined;
    const files = [name, `${name}[]`, ...indexedNames(name, sent?.keys() ?? [])].flatMap((key) => sent?.get(key) ?? []);
    if (files.length === 0)
      return required ? failures.add(loc, 'required', `${name} is required, as a file`) : undefined;
    if (files.length > 1 && !list) return failures.add(loc, 'repeated', `${name} must be one file`);

    files.forEach((file, index) => {
      const at = list ? [...loc, index] : loc;
      if (file.size > maxSize)
        failures.add(at, 'maxSize', `${name} must have at most ${maxSize} bytes`, { args: [maxSize] });
      if (mediaTypes?.some((pattern) => allows(pattern, file.mediaType)) === false) {
        failures.add(at, 'mediaType', `${name} must be of type ${mediaTypes.join(' or ')}`, { args: [mediaTypes] });
      }
    });
    return list ? files : files[0];
  };
}

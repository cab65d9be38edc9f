import type * as Yaml from 'yaml';
import { HttpResponse, type Output, type ResponseBody } from '../http/response';
import type { MaybePromise } from '../support';

let yaml: typeof Yaml | undefined;

const FORMAT = {
  // Many parsers still follow 1.1, where a bare `no` is false and `12:30` is a number.
  compat: 'yaml-1.1',
  // An object that occurs twice is data that repeats, and safe loaders may refuse aliases.
  aliasDuplicateObjects: false,
  lineWidth: 0,
} as const;

/**
 * The value that JSON would show, as YAML.
 *
 * @example
 * return new YamlResponse({ replicas: 3, regions: ['no', 'se'] });
 */
export class YamlResponse<T = unknown> extends HttpResponse<T> {
  override render(content: T, output: Output): MaybePromise<ResponseBody> {
    yaml ??= require('yaml') as typeof Yaml;
    output.response.headers['content-type'] ??= 'application/yaml; charset=utf-8';
    return yaml.stringify(output.toPlain(content) ?? null, FORMAT);
  }
}

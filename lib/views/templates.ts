import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import type * as EtaModule from 'eta';
import { HttpException, messageOf, misconfigured } from '../errors';
import { decodeText } from '../http/body/charset';
import { checkFolder, checkOptionNames, folderPath } from '../support';
import { HELPER_NAMES, type Helpers } from './helpers';
import type { ViewOptions } from './options';

const EXTENSION = '.eta';

function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

function readTemplate(path: string): string {
  const bytes = readFileSync(path);
  try {
    return decodeText(bytes, undefined);
  } catch {
    throw misconfigured('FW_BAD_VIEW', `The template ${path} is neither UTF-8 nor UTF-16.\nSave it as UTF-8.`);
  }
}

/** In debug mode, Eta wraps an error once for each template that it passes through. */
function unwrapped(error: unknown, wrapper: typeof EtaModule.EtaRuntimeError): unknown {
  let inner = error;
  while (inner instanceof wrapper) inner = inner.cause;
  return inner instanceof HttpException ? inner : error;
}

/** The templates of one folder. */
export class Templates {
  readonly #library = require('eta') as typeof EtaModule;
  readonly #eta: EtaModule.Eta;
  readonly #root: string;
  /** The paths that are known to be templates. Not kept in debug mode, where files come and go. */
  readonly #found: Set<string> | undefined;

  constructor(options: ViewOptions, debug: boolean) {
    checkOptionNames('views', options, ['root']);
    this.#root = folderPath('views.root', options.root);
    checkFolder('views.root', this.#root);
    this.#found = debug ? undefined : new Set();
    this.#eta = new this.#library.Eta({
      cache: !debug,
      debug,
      autoFilter: true,
      filterFunction: (value) => String(value ?? ''),
      // Not in `it`, where a handler's data could replace them. The block lets a template declare the same names.
      plugins: [{ processFnString: (code: string) => `const { ${HELPER_NAMES} } = options.helpers;\n{${code}}` }],
    });
    this.#eta.readFile = readTemplate;
    this.#eta.resolvePath = (name, from) => this.#find(name, from?.filepath);
  }

  render(name: string, data: object, helpers: Helpers): string {
    try {
      // Eta hands its third argument on to layouts and partials.
      return this.#eta.render(name, data, { helpers } as object as { filepath: string });
    } catch (error) {
      throw unwrapped(error, this.#library.EtaRuntimeError);
    }
  }

  /** Throws unless the template exists and compiles. */
  check(name: string, user: string): void {
    const path = this.#find(name, undefined, user);
    const source = readTemplate(path);
    try {
      this.#eta.compile(source);
    } catch (error) {
      // Eta follows a syntax error with all the code that it generated.
      const [reason] = messageOf(error).split(/\n=+\n/);
      throw misconfigured('FW_BAD_VIEW', `The template ${path} of ${user} does not compile.\n${reason}`, error);
    }
  }

  /** Eta's own look-up would follow a link out of the folder, and read a file of any extension. */
  #find(name: string, from: string | undefined, user = from ?? 'A ViewResponse'): string {
    const start = from !== undefined && /^\.\.?\//.test(name) ? dirname(from) : this.#root;
    const path = join(start, name.endsWith(EXTENSION) ? name : name + EXTENSION);
    if (this.#found?.has(path)) return path;
    const refusal = (problem: string): Error =>
      misconfigured('FW_BAD_VIEW', `${user} names the template ${JSON.stringify(name)}, ${problem}`);
    const outside = `which is outside ${this.#root}.\nMove it into that folder.`;

    if (name.includes('\0') || !isInside(this.#root, path)) throw refusal(outside);
    if (!statSync(path, { throwIfNoEntry: false })?.isFile())
      throw refusal(`but there is no file ${path}.\nCreate it, or correct the name.`);
    if (!isInside(realpathSync(this.#root), realpathSync(path))) throw refusal(outside);
    this.#found?.add(path);
    return path;
  }
}

const compiled = new WeakMap<ViewOptions, Templates>();
const reloading = new WeakMap<ViewOptions, Templates>();

/** `user` names what needs the templates, for the error if the app has none. */
export function templatesOf(views: ViewOptions | undefined, debug: boolean, user: string): Templates {
  if (views === undefined) {
    const cure = "Give the app the folder of its templates: views: { root: join(__dirname, 'views') }.";
    throw misconfigured('FW_BAD_VIEW', `${user} renders a template, but its app has no views option.\n${cure}`);
  }
  const known = debug ? reloading : compiled;
  if (!known.has(views)) known.set(views, new Templates(views, debug));
  return known.get(views)!;
}

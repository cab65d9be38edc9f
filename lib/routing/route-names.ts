import { misconfigured } from '../errors';
import type { PathParams, RouteInfo } from '../http/route-info';
import type { Level } from './level';
import { fillPath } from './path';
import type { RouteTable } from './route-table';

interface Named {
  info: RouteInfo;
  level: Level;
}

function sharedLevels(a: Level, b: Level): number {
  return a.chain.filter((level, index) => b.chain[index] === level).length;
}

/** Finds routes by name. A handler also answers to `Controller.method`. */
export class RouteNames {
  readonly #byName = new Map<string, Named[]>();

  constructor({ handlers, mounts }: RouteTable) {
    for (const route of [...handlers, ...mounts]) {
      const { name, controller, member } = route.info;
      const alias = controller && `${route.level.namePrefix}${controller.name}.${member}`;
      for (const key of new Set([name, alias]))
        if (key) this.#byName.set(key, [...(this.#byName.get(key) ?? []), route]);
    }
  }

  /** With `from`, the Includes around that level are tried first, so that a module mounted twice links to itself. */
  find(name: string, from?: Level): RouteInfo {
    const prefixes = from?.chain.map(({ namePrefix }) => namePrefix).reverse() ?? [''];
    let found = prefixes.map((prefix) => this.#byName.get(prefix + name)).find(Boolean);
    if (!found) {
      const similar = [...this.#byName.keys()].filter((key) => key.endsWith(`:${name}`));
      const cure =
        similar.length > 0 ? `Use ${similar.join(' or ')}.` : "Use a route's name option, or Controller.method.";
      const note = 'Routes from a namespace, a scan or an extension are known once the app has started.';
      throw misconfigured('FW_PATH_FOR', `No route is named '${name}'.\n${cure} ${note}`);
    }
    if (from) {
      const closest = Math.max(...found.map(({ level }) => sharedLevels(level, from)));
      found = found.filter(({ level }) => sharedLevels(level, from) === closest);
    }
    const paths = [...new Set(found.map(({ info }) => info.path))];
    if (paths.length === 1) return found[0]!.info;
    const cure = 'Give the routes or their Includes a name option, or use Controller.method.';
    throw misconfigured('FW_PATH_FOR', `'${name}' names several routes: ${paths.join(', ')}.\n${cure}`);
  }

  pathFor(name: string, params: PathParams = {}, from?: Level): string {
    const { kind, path } = this.find(name, from);
    return fillPath(path, kind === 'mount' ? { path: '', ...params } : params, name);
  }
}

import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { NotFound } from '../errors';
import type { HeadersInit } from '../http/headers';
import type { HttpRequest } from '../http/request';
import type { HttpResponse } from '../http/response';
import { pathOf } from '../http/target';
import { FileResponse } from '../responses/file';
import { openFile } from '../responses/open-file';
import { RedirectResponse } from '../responses/redirect';

/** One step of a path that is no dotfile, `.` or `..`, on any system. */
export function isVisibleName(name: string): boolean {
  return /^(?!\.)[^/\\\0]+$/.test(name);
}

/** Turns a request's `*path` into a file of one folder. `FileResponse` keeps links from leading out of it. */
export class PublicFolder {
  readonly #root: string;
  readonly #index: string | false;
  readonly #headers: HeadersInit;

  constructor(root: string, index: string | false, headers: HeadersInit) {
    this.#root = root;
    this.#index = index;
    this.#headers = headers;
  }

  async answer({ params, url }: HttpRequest): Promise<HttpResponse> {
    const sent = pathOf(url);
    const path = params.path ?? '';
    const steps = path === '' ? [] : path.replace(/\/$/, '').split('/');
    // The router decodes %2F. Such a slash would get a file past the guards of a route with a longer path.
    if (/%2f/i.test(sent) || !steps.every(isVisibleName)) throw new NotFound();
    if (sent.endsWith('/')) return this.#file(this.#indexOf(path));

    const stats = await stat(join(this.#root, path)).catch(() => undefined);
    if (!stats?.isDirectory()) return this.#file(path);
    // Opened first, so that no redirect tells of a folder that has nothing to show, or lies outside.
    const { handle } = await openFile(this.#indexOf(path), this.#root);
    await handle.close();
    // The page's relative links need the slash. A relative target cannot name another host.
    return new RedirectResponse(`.${sent.slice(sent.lastIndexOf('/'))}/${url.slice(sent.length)}`);
  }

  #indexOf(folder: string): string {
    if (this.#index === false) throw new NotFound();
    return join(folder, this.#index);
  }

  #file(path: string): FileResponse {
    return new FileResponse(path, { root: this.#root, headers: this.#headers });
  }
}

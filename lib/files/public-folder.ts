import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { NotFound } from '../errors';
import { tokensOf } from '../http/headers';
import type { HttpRequest } from '../http/request';
import type { HttpResponse } from '../http/response';
import { pathOf } from '../http/target';
import { openFile } from '../responses/open-file';
import { RedirectResponse } from '../responses/redirect';

/** One step of a path that is no dotfile, `.` or `..`, on any system. */
export function isVisibleName(name: string): boolean {
  return /^(?!\.)[^/\\\0]+$/.test(name);
}

/** Makes the responses for files, given their paths from the folder. */
export interface Sender {
  file(path: string): HttpResponse;
  fallback(path: string): HttpResponse;
}

/** A browser names HTML when it navigates, and never when it loads a script, a style or an image. */
function asksForPage({ headers }: HttpRequest): boolean {
  const ranges = tokensOf(headers.accept);
  return ranges.some((range) => /^text\/html\s*(;|$)/i.test(range) && !/;\s*q=0(\.0*)?\s*(;|$)/i.test(range));
}

/** Turns a request's `*path` into a file of one folder. `FileResponse` keeps links from leading out of it. */
export class PublicFolder {
  readonly #root: string;
  readonly #index: string | false;
  readonly #fallback: string | undefined;

  constructor(root: string, index: string | false, fallback: string | undefined) {
    this.#root = root;
    this.#index = index;
    this.#fallback = fallback;
  }

  async answer(request: HttpRequest, url: string, sender: Sender): Promise<HttpResponse> {
    const path = request.params.path ?? '';
    const steps = path === '' ? [] : path.replace(/\/$/, '').split('/');
    // The router decodes %2F. Such a slash would get a file past the guards of a route with a longer path.
    if (/%2f/i.test(pathOf(url)) || !steps.every(isVisibleName)) throw new NotFound();
    try {
      return await this.#find(path, url, sender);
    } catch (error) {
      if (this.#fallback === undefined || !(error instanceof NotFound)) throw error;
      // Whether an unknown path gets the fallback or a 404 depends on Accept, which caches further on must know.
      if (!asksForPage(request)) throw new NotFound(undefined, { headers: { vary: 'Accept' } });
      return sender.fallback(this.#fallback).setHeader('vary', 'Accept');
    }
  }

  async #find(path: string, url: string, sender: Sender): Promise<HttpResponse> {
    const sent = pathOf(url);
    if (sent.endsWith('/')) return this.#file(this.#indexOf(path), sender);

    const stats = await stat(join(this.#root, path)).catch(() => undefined);
    if (!stats?.isDirectory()) return this.#file(path, sender);
    // Opened first, so that no redirect tells of a folder that has nothing to show, or lies outside.
    await this.#checkReadable(this.#indexOf(path));
    // The page's relative links need the slash. A relative target cannot name another host.
    return new RedirectResponse(`.${sent.slice(sent.lastIndexOf('/'))}/${url.slice(sent.length)}`);
  }

  async #file(path: string, sender: Sender): Promise<HttpResponse> {
    // A response finds its file missing only as it is rendered, which is too late for the fallback.
    if (this.#fallback !== undefined) await this.#checkReadable(path);
    return sender.file(path);
  }

  #indexOf(folder: string): string {
    if (this.#index === false) throw new NotFound();
    return join(folder, this.#index);
  }

  async #checkReadable(path: string): Promise<void> {
    const { handle } = await openFile(path, this.#root);
    await handle.close();
  }
}

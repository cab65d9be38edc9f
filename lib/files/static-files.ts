import { join } from 'node:path';
import { ChildApp } from '../app/base-app';
import { Compression } from '../compression';
import type { Context } from '../http/context';
import type { HttpResponse } from '../http/response';
import { originForm } from '../http/target';
import { Ctx } from '../input/decorators';
import { TRAITS, type Traits, traitsOf } from '../pipeline/traits';
import { FileResponse } from '../responses/file';
import { Controller, Get } from '../routing/decorators';
import { checkFolder, folderPath } from '../support';
import { FileSource } from './file-source';
import { FileWatcher } from './file-watcher';
import { checkFallback, readOptions, type StaticFilesOptions } from './options';
import { PublicFolder } from './public-folder';
import { StorableFile } from './storable-file';

const FOLDER = 'The folder of StaticFiles';

function headersFor(maxAge: number, immutable: boolean): Record<string, string> {
  return {
    // Without `public`, which would let a proxy keep what was sent to a caller with credentials (RFC 9111, 3.5).
    'cache-control': maxAge === 0 ? 'no-cache' : `max-age=${maxAge}${immutable ? ', immutable' : ''}`,
    'x-content-type-options': 'nosniff',
  };
}

function defaultCompression(): Compression {
  const compression = new Compression();
  const traits: Traits = { ...traitsOf(compression), isDefault: true };
  return Object.defineProperty(compression, TRAITS, { value: traits });
}

/**
 * An app that serves the files of a folder. Its one route is named `file`.
 *
 * @example
 * Include('/assets', { name: 'assets', app: StaticFiles(join(__dirname, 'public'), { cache: StaticCache }) })
 * ctx.pathFor('assets:file', { path: 'site.css' }); // '/assets/site.css'
 */
export function StaticFiles(folder: string | URL, options: StaticFilesOptions = {}): ChildApp {
  const { index, maxAge, immutable, cache, fallback } = readOptions(options);
  const root = folderPath(FOLDER, folder);
  const files = new PublicFolder(root, index, fallback);
  const source = new FileSource();
  const forFile = { root, headers: headersFor(maxAge, immutable) };
  // The fallback's content changes with each release, under names that hold no hash.
  const forFallback = { root, headers: headersFor(0, false) };

  @Controller()
  class StaticFolder {
    readonly #watcher = new FileWatcher();

    @Get('/*path')
    file(@Ctx() ctx: Context): Promise<HttpResponse> {
      // Only a redirect repeats the query, and none is stored, so the cache is not told that the URL was read.
      const url = originForm(ctx.exchange.request.originalUrl);
      return files.answer(ctx.request, url, {
        file: (path) => this.#send(ctx, path),
        // A stream is never stored, so unknown paths take no room in the cache.
        fallback: (path) => new FileResponse(path, forFallback),
      });
    }

    onStop(): void {
      this.#watcher.stop();
    }

    #send(ctx: Context, path: string): FileResponse {
      const fill = source.fillOf(ctx);
      if (!fill) return new FileResponse(path, forFile);
      return new StorableFile(path, forFile, {
        maxSize: fill.maxSize,
        onRead: (stats) => this.#watcher.track(join(root, path), stats, fill, ctx.log),
      });
    }
  }
  if (cache) source.attach(StaticFolder, cache);

  const checkDisk = (): void => {
    checkFolder(FOLDER, root);
    if (fallback !== undefined) checkFallback(root, fallback);
  };
  return new ChildApp({
    routes: [StaticFolder],
    middleware: cache ? [defaultCompression()] : [],
    includeInSchema: false,
    extensions: [{ extend: checkDisk }],
  });
}

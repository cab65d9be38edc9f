import { ChildApp } from '../app/base-app';
import { badOption } from '../errors';
import type { Context } from '../http/context';
import type { HttpResponse } from '../http/response';
import { Ctx } from '../input/decorators';
import { Controller, Get } from '../routing/decorators';
import { checkFolder, checkOptionNames, folderPath } from '../support';
import { isVisibleName, PublicFolder } from './public-folder';

export interface StaticFilesOptions {
  /** The file that stands for its folder: `index.html` by default, or false for none. */
  index?: string | false;
  /** Seconds for which a browser may use its copy without asking. By default it asks each time, and gets a 304. */
  maxAge?: number;
  /** Says that a file's content never changes under one name. It needs `maxAge`. */
  immutable?: boolean;
}

const FOLDER = 'The folder of StaticFiles';

function problemWith({ index, maxAge, immutable }: Required<StaticFilesOptions>): string | undefined {
  if (index !== false && (typeof index !== 'string' || !isVisibleName(index)))
    return "index must be the name of a file, such as 'index.html', or false";
  if (!Number.isSafeInteger(maxAge) || maxAge < 0) return 'maxAge must be a whole number of seconds';
  if (typeof immutable !== 'boolean') return 'immutable must be true or false';
  return immutable && maxAge === 0 ? 'immutable needs a maxAge above zero' : undefined;
}

/**
 * An app that serves the files of a folder. Its one route is named `file`.
 *
 * @example
 * Include('/assets', { name: 'assets', app: StaticFiles(join(__dirname, 'public')) })
 * ctx.pathFor('assets:file', { path: 'site.css' }); // '/assets/site.css'
 */
export function StaticFiles(folder: string | URL, options: StaticFilesOptions = {}): ChildApp {
  checkOptionNames('StaticFiles', options, ['index', 'maxAge', 'immutable']);
  const { index = 'index.html', maxAge = 0, immutable = false } = options;
  const problem = problemWith({ index, maxAge, immutable });
  if (problem) throw badOption(`StaticFiles: ${problem}.`);

  const root = folderPath(FOLDER, folder);
  const files = new PublicFolder(root, index, {
    // Without `public`, which would let a proxy keep what was sent to a caller with credentials (RFC 9111, 3.5).
    'cache-control': maxAge === 0 ? 'no-cache' : `max-age=${maxAge}${immutable ? ', immutable' : ''}`,
    'x-content-type-options': 'nosniff',
  });

  @Controller()
  class StaticFolder {
    @Get('/*path')
    file(@Ctx() ctx: Context): Promise<HttpResponse> {
      return files.answer(ctx.request);
    }
  }
  return new ChildApp({
    routes: [StaticFolder],
    includeInSchema: false,
    extensions: [{ extend: () => checkFolder(FOLDER, root) }],
  });
}

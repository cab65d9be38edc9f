import { statSync } from 'node:fs';
import { join } from 'node:path';
import { BaseCache } from '../cache/base-cache';
import type { ResponseCache } from '../cache/storage/response-cache';
import { StaticCache } from '../cache/static/static-cache';
import { badOption } from '../errors';
import { checkOptionNames, checkWhole } from '../support';
import { isVisibleName } from './public-folder';

/** Which file `StaticFiles` gives for a folder or an unknown path, and how its files are cached. */
export interface StaticFilesOptions {
  /** The file that stands for its folder: `index.html` by default, or false for none. */
  index?: string | false;
  /** Seconds for which a browser may use its copy without asking. By default it asks each time, and gets a 304. */
  maxAge?: number;
  /** Says that a file's content never changes under one name. It needs `maxAge`. */
  immutable?: boolean;
  /** Stores and compresses files up to the cache's `maxSize`. The class stands for the app's own `StaticCache`. */
  cache?: typeof StaticCache | StaticCache | ResponseCache;
  /** The file, as a path from the folder, that a browser gets when it navigates to an unknown path. */
  fallback?: string;
}

type FullOptions = StaticFilesOptions & Required<Pick<StaticFilesOptions, 'index' | 'maxAge' | 'immutable'>>;

function problemWith({ index, maxAge, immutable, cache, fallback }: FullOptions): string | undefined {
  if (index !== false && (typeof index !== 'string' || !isVisibleName(index)))
    return "index must be the name of a file, such as 'index.html', or false";
  if (typeof immutable !== 'boolean') return 'immutable must be true or false';
  if (immutable && maxAge === 0) return 'immutable needs a maxAge above zero';
  if (cache !== undefined && cache !== StaticCache && !(cache instanceof BaseCache))
    return 'cache must be StaticCache, or a cache made with new';
  if (fallback !== undefined && (typeof fallback !== 'string' || !fallback.split('/').every(isVisibleName)))
    return "fallback must be the path of a file from the folder, such as 'index.html'";
  return undefined;
}

/** Checks the options, and adds the defaults. */
export function readOptions(options: StaticFilesOptions): FullOptions {
  checkOptionNames('StaticFiles', options, ['index', 'maxAge', 'immutable', 'cache', 'fallback']);
  const { index = 'index.html', maxAge = 0, immutable = false, cache, fallback } = options;
  checkWhole('StaticFiles', 'maxAge', maxAge, { min: 0 });
  const full = { index, maxAge, immutable, cache, fallback };
  const problem = problemWith(full);
  if (problem) throw badOption(`StaticFiles: ${problem}.`);
  return full;
}

export function checkFallback(root: string, fallback: string): void {
  const path = join(root, fallback);
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) return;
  throw badOption(`The fallback of StaticFiles is ${path}, which is no file.\nGive its path from the folder.`);
}

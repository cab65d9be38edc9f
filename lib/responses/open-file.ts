import { type BigIntStats, constants } from 'node:fs';
import { type FileHandle, open, realpath } from 'node:fs/promises';
import { isAbsolute, join, relative, sep } from 'node:path';
import { NotFound } from '../errors';
import { ownBytes } from '../support';
import type { Piece } from './ranges';

export interface OpenFile {
  handle: FileHandle;
  /** Of the descriptor, so that they describe the bytes that are sent even if the path is replaced meanwhile. */
  stats: BigIntStats;
}

const ABSENT = ['ENOENT', 'ENOTDIR', 'EISDIR', 'ENAMETOOLONG', 'ELOOP', 'ENXIO'];
const CHUNK_SIZE = 64 * 1024;

function leavesFolder(path: string): boolean {
  return path.split(sep)[0] === '..' || isAbsolute(path);
}

async function within(root: string, path: string): Promise<string> {
  // Checked before the disk is asked, so that no answer tells what lies outside, or what the root is called.
  if (leavesFolder(join('.', path))) throw new NotFound();
  const [realRoot, real] = await Promise.all([realpath(root), realpath(join(root, path))]);
  if (leavesFolder(relative(realRoot, real))) throw new NotFound();
  return real;
}

/** Opens a regular file, or throws `NotFound`. The caller closes the handle. */
export async function openFile(path: string, root: string | undefined): Promise<OpenFile> {
  if (path.includes('\0')) throw new NotFound();
  let handle: FileHandle | undefined;
  try {
    const allowed = root === undefined ? path : await within(root, path);
    // Without O_NONBLOCK, opening a named pipe would hold a thread until something wrote to it.
    handle = await open(allowed, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = await handle.stat({ bigint: true });
    if (!stats.isFile()) throw new NotFound();
    return { handle, stats };
  } catch (error) {
    await handle?.close();
    throw ABSENT.includes((error as NodeJS.ErrnoException).code ?? '') ? new NotFound() : error;
  }
}

export async function* readPieces(handle: FileHandle, pieces: readonly Piece[]): AsyncGenerator<string | Buffer> {
  for (const piece of pieces) {
    if (typeof piece === 'string') {
      yield piece;
      continue;
    }
    for (let position = piece.start; position <= piece.end;) {
      const buffer = Buffer.allocUnsafeSlow(Math.min(CHUNK_SIZE, piece.end - position + 1));
      const { bytesRead } = await handle.read(buffer, 0, buffer.length, position);
      if (bytesRead === 0) throw new Error('The file became shorter while it was being sent.');
      position += bytesRead;
      yield ownBytes(buffer.subarray(0, bytesRead));
    }
  }
}

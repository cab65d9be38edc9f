import { fstatSync } from 'node:fs';
import { readFile } from 'node:fs/promises';

const TABLES = ['/proc/self/net/tcp', '/proc/self/net/tcp6'];
const QUEUES_COLUMN = 4;
const INODE_COLUMN = 9;

/**
 * For each of these TCP sockets, the bytes that the kernel has taken and the peer has not acknowledged. Node has no
 * call for that, so it comes from Linux's tables. A socket is left out where they cannot be read or do not list it.
 */
export async function unacknowledgedBytes(descriptors: readonly number[]): Promise<Map<number, number>> {
  const found = new Map<number, number>();
  if (process.platform !== 'linux') return found;
  const byInode = new Map(descriptors.map((fd) => [String(fstatSync(fd).ino), fd]));
  for (const path of TABLES) {
    const table = await readFile(path, 'latin1').catch(() => '');
    for (const line of table.split('\n')) {
      const columns = line.trim().split(/ +/, INODE_COLUMN + 1);
      const fd = byInode.get(columns[INODE_COLUMN]!);
      // The column is `sending:receiving`, in hexadecimal.
      if (fd !== undefined) found.set(fd, parseInt(columns[QUEUES_COLUMN]!, 16));
    }
  }
  return found;
}

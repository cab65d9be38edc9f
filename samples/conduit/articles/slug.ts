import { randomBytes } from 'node:crypto';

const MAX_LETTERS = 60;
// GET /articles/feed would hide an article of that name.
const RESERVED = ['feed'];

/** The title's words, in any script, with a random ending if that slug is taken. */
export function slugFor(title: string, isTaken: (slug: string) => boolean): string {
  const words = title
    .normalize('NFKC')
    .toLowerCase()
    .match(/[\p{L}\p{N}][\p{L}\p{M}\p{N}]*/gu) ?? ['article'];
  const stem = [...words.join('-')].slice(0, MAX_LETTERS).join('').replace(/-$/, '');
  let slug = stem;
  while (RESERVED.includes(slug) || isTaken(slug)) slug = `${stem}-${randomBytes(4).toString('hex')}`;
  return slug;
}

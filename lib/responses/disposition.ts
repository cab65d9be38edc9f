import contentDisposition from 'content-disposition';

export type Disposition = 'attachment' | 'inline';

/** A Content-Disposition value in ASCII. Any other name travels in `filename*` (RFC 6266, 4.3). */
export function dispositionHeader(type: Disposition, filename: string | undefined): string {
  // The library would drop all before a slash, and "Q1/Q2.csv" is a title rather than a path.
  const name = filename?.toWellFormed().replace(/[/\\\p{Cc}]/gu, '_');
  if (!name) return type;
  // Clients disagree on raw Latin-1, and on escaped quotes.
  return contentDisposition(name, { type, fallback: name.replace(/[^ -~]|"/gu, '_') });
}

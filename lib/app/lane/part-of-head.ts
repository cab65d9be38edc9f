/** Copying a part takes about ten times as long as slicing it, which a head this short is not worth. */
const LONGEST_SHARED_HEAD = 1024;

/** V8 makes a slice point into the whole string, so an id that an app keeps would keep all of its request's cookies. */
export function partOfHead(head: string, from: number, to: number): string {
  const slice = head.slice(from, to);
  // Slicing a joined string first copies its pieces into a new one.
  return head.length > LONGEST_SHARED_HEAD ? ` ${slice}`.slice(1) : slice;
}

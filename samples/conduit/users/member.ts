import type { AnonymousUser } from 'flintwork';
import { User } from 'flintwork/users';

export class Member extends User {
  bio: string | null = null;
  image: string | null = null;
}

/** The caller of a route on which signing in is optional. */
export type Viewer = Member | AnonymousUser;

/** Null for a stranger, which in SQL equals no id. */
export function idOf(viewer: Viewer): string | null {
  return viewer instanceof Member ? viewer.id : null;
}

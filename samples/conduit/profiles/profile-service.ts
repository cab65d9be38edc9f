import { Injectable } from 'flintwork';
import { Users } from 'flintwork/users';
import { missing, Refusal } from '../shared/errors';
import { idOf, type Member, type Viewer } from '../users/member';
import { FollowRepository } from './follow-repository';
import type { Profile } from './responses';

function present({ username, bio, image }: Member, following: boolean): Profile {
  return { username, bio, image, following };
}

@Injectable()
export class ProfileService {
  constructor(
    private readonly users: Users<Member>,
    private readonly follows: FollowRepository,
  ) {}

  async show(username: string, viewer: Viewer): Promise<Profile> {
    const member = await this.named(username);
    return present(member, this.follows.followedAmong(idOf(viewer), [member.id]).has(member.id));
  }

  async follow(username: string, follower: Member): Promise<Profile> {
    const member = await this.named(username);
    if (member.id === follower.id) throw new Refusal(422, 'profile', 'is your own');
    this.follows.add(follower.id, member.id);
    return present(member, true);
  }

  async unfollow(username: string, follower: Member): Promise<Profile> {
    const member = await this.named(username);
    this.follows.remove(follower.id, member.id);
    return present(member, false);
  }

  /** Puts a profile in place of each `authorId`, with two queries for the whole list. */
  async withAuthors<Row extends { authorId: string }>(
    rows: readonly Row[],
    viewer: Viewer,
  ): Promise<(Omit<Row, 'authorId'> & { author: Profile })[]> {
    const authors = await this.users.findByIds(rows.map(({ authorId }) => authorId));
    const followed = this.follows.followedAmong(idOf(viewer), [...authors.keys()]);
    return rows.map(({ authorId, ...row }) => {
      const author = authors.get(authorId);
      // No route deletes an account, so the two databases do not belong together.
      if (!author) throw new Error(`The author ${authorId} has no account.`);
      return { ...row, author: present(author, followed.has(authorId)) };
    });
  }

  private async named(username: string): Promise<Member> {
    const member = await this.users.findByUsername(username);
    if (!member) throw missing('profile');
    return member;
  }
}

import { Injectable } from 'flintwork';
import { Database } from '../shared/database';
import { sql } from '../shared/sql';

@Injectable()
export class FollowRepository {
  constructor(private readonly database: Database) {}

  add(followerId: string, followedId: string): void {
    this.database.run(sql`INSERT INTO follows VALUES (${followerId}, ${followedId}) ON CONFLICT DO NOTHING`);
  }

  remove(followerId: string, followedId: string): void {
    this.database.run(sql`DELETE FROM follows WHERE follower_id = ${followerId} AND followed_id = ${followedId}`);
  }

  /** Those of `ids` whom this user follows. */
  followedAmong(followerId: string | null, ids: readonly string[]): Set<string> {
    const rows = this.database.all<{ id: string }>(sql`
      SELECT followed_id AS id FROM follows
      WHERE follower_id = ${followerId} AND followed_id IN (SELECT value FROM json_each(${JSON.stringify(ids)}))`);
    return new Set(rows.map(({ id }) => id));
  }
}

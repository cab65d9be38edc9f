import { Injectable } from 'flintwork';
import { Database } from '../shared/database';
import { sql } from '../shared/sql';

@Injectable()
export class TagRepository {
  constructor(private readonly database: Database) {}

  /** The most used come first. */
  inUse(): string[] {
    const query = sql`SELECT name FROM tags GROUP BY name ORDER BY count(*) DESC, name`;
    return this.database.all<{ name: string }>(query).map(({ name }) => name);
  }
}

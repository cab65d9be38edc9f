import { Injectable } from 'flintwork';
import { Database } from '../shared/database';
import { type Sql, sql } from '../shared/sql';
import type { ArticleChanges, NewArticle, Page } from './requests';
import type { ArticleSummary } from './responses';

/** Enough to decide on a change. */
export interface ArticleHead {
  id: number;
  slug: string;
  title: string;
  authorId: string;
  updatedAt: string;
}

/** Each member that is set must match. All but `tag` are ids of users, and null is nobody's. */
export interface ArticleFilter {
  tag?: string;
  author?: string | null;
  favoritedBy?: string | null;
  followedBy?: string;
}

export type StoredSummary = Omit<ArticleSummary, 'author'> & { authorId: string };

interface Row extends Omit<StoredSummary, 'tagList' | 'createdAt' | 'updatedAt' | 'favorited'> {
  tagList: string;
  createdAt: string;
  updatedAt: string;
  favorited: number;
}

function summaryColumns(viewerId: string | null): Sql {
  return sql`slug, title, description, created_at AS createdAt, updated_at AS updatedAt, author_id AS authorId,
    (SELECT json_group_array(name ORDER BY position) FROM tags WHERE article_id = articles.id) AS tagList,
    EXISTS (SELECT 1 FROM favorites WHERE article_id = articles.id AND user_id = ${viewerId}) AS favorited,
    (SELECT count(*) FROM favorites WHERE article_id = articles.id) AS favoritesCount`;
}

function summaryOf(row: Row): StoredSummary {
  return {
    ...row,
    tagList: JSON.parse(row.tagList) as string[],
    createdAt: new Date(row.createdAt),
    updatedAt: new Date(row.updatedAt),
    favorited: row.favorited === 1,
  };
}

function conditionOf({ tag, author, favoritedBy, followedBy }: ArticleFilter): Sql {
  let all = sql`TRUE`;
  if (tag !== undefined) all = sql`${all} AND id IN (SELECT article_id FROM tags WHERE name = ${tag})`;
  if (author !== undefined) all = sql`${all} AND author_id = ${author}`;
  if (favoritedBy !== undefined)
    all = sql`${all} AND id IN (SELECT article_id FROM favorites WHERE user_id = ${favoritedBy})`;
  if (followedBy !== undefined)
    all = sql`${all} AND author_id IN (SELECT followed_id FROM follows WHERE follower_id = ${followedBy})`;
  return all;
}

@Injectable()
export class ArticleRepository {
  constructor(private readonly database: Database) {}

  head(slug: string): ArticleHead | undefined {
    return this.database.first(sql`
      SELECT id, slug, title, author_id AS authorId, updated_at AS updatedAt FROM articles WHERE slug = ${slug}`);
  }

  find(slug: string, viewerId: string | null): (StoredSummary & { body: string }) | undefined {
    const query = sql`SELECT ${summaryColumns(viewerId)}, body FROM articles WHERE slug = ${slug}`;
    const row = this.database.first<Row & { body: string }>(query);
    return row && { ...summaryOf(row), body: row.body };
  }

  /** Newest first, by id, since two articles can share a millisecond. */
  list(filter: ArticleFilter, { limit, offset }: Page, viewerId: string | null): StoredSummary[] {
    const rows = this.database.all<Row>(sql`
      SELECT ${summaryColumns(viewerId)} FROM articles WHERE ${conditionOf(filter)}
      ORDER BY id DESC LIMIT ${limit} OFFSET ${offset}`);
    return rows.map(summaryOf);
  }

  count(filter: ArticleFilter): number {
    const query = sql`SELECT count(*) AS count FROM articles WHERE ${conditionOf(filter)}`;
    return this.database.all<{ count: number }>(query)[0].count;
  }

  add(slug: string, authorId: string, { title, description, body, tagList }: NewArticle): void {
    const now = new Date().toISOString();
    this.database.transaction(() => {
      const id = this.database.run(sql`
        INSERT INTO articles (slug, author_id, title, description, body, created_at, updated_at)
        VALUES (${slug}, ${authorId}, ${title}, ${description}, ${body}, ${now}, ${now})`);
      this.setTags(id, tagList);
    });
  }

  update({ id, updatedAt }: ArticleHead, slug: string, { title, description, body, tagList }: ArticleChanges): void {
    // Later than before, even within one millisecond or after the clock was set back.
    const now = new Date(Math.max(Date.now(), Date.parse(updatedAt) + 1)).toISOString();
    this.database.transaction(() => {
      this.database.run(sql`
        UPDATE articles SET slug = ${slug}, updated_at = ${now}, title = coalesce(${title ?? null}, title),
          description = coalesce(${description ?? null}, description), body = coalesce(${body ?? null}, body)
        WHERE id = ${id}`);
      if (tagList) this.setTags(id, tagList);
    });
  }

  /** Its tags, favourites and comments go with it. */
  remove(id: number): void {
    this.database.run(sql`DELETE FROM articles WHERE id = ${id}`);
  }

  addFavorite(id: number, userId: string): void {
    this.database.run(sql`INSERT INTO favorites VALUES (${id}, ${userId}) ON CONFLICT DO NOTHING`);
  }

  removeFavorite(id: number, userId: string): void {
    this.database.run(sql`DELETE FROM favorites WHERE article_id = ${id} AND user_id = ${userId}`);
  }

  private setTags(id: number, names: readonly string[]): void {
    this.database.run(sql`DELETE FROM tags WHERE article_id = ${id}`);
    names.forEach((name, position) => this.database.run(sql`INSERT INTO tags VALUES (${id}, ${position}, ${name})`));
  }
}

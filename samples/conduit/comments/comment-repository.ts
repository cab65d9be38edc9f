import { Injectable } from 'flintwork';
import { Database } from '../shared/database';
import { sql } from '../shared/sql';
import type { Comment } from './responses';

export type StoredComment = Omit<Comment, 'author'> & { authorId: string };

interface Row {
  id: number;
  authorId: string;
  createdAt: string;
  body: string;
}

const SELECT = sql`SELECT id, author_id AS authorId, created_at AS createdAt, body FROM comments`;

function commentOf(row: Row): StoredComment {
  // RealWorld wants both times, though no route edits a comment.
  return { ...row, createdAt: new Date(row.createdAt), updatedAt: new Date(row.createdAt) };
}

@Injectable()
export class CommentRepository {
  constructor(private readonly database: Database) {}

  list(articleId: number): StoredComment[] {
    return this.database.all<Row>(sql`${SELECT} WHERE article_id = ${articleId} ORDER BY id`).map(commentOf);
  }

  find(articleId: number, id: number): StoredComment | undefined {
    const row = this.database.first<Row>(sql`${SELECT} WHERE article_id = ${articleId} AND id = ${id}`);
    return row && commentOf(row);
  }

  add(articleId: number, authorId: string, body: string): StoredComment {
    const createdAt = new Date().toISOString();
    const id = this.database.run(sql`
      INSERT INTO comments (article_id, author_id, created_at, body)
      VALUES (${articleId}, ${authorId}, ${createdAt}, ${body})`);
    return commentOf({ id, authorId, createdAt, body });
  }

  remove(id: number): void {
    this.database.run(sql`DELETE FROM comments WHERE id = ${id}`);
  }
}

import { Injectable } from 'flintwork';
import { Users } from 'flintwork/users';
import { ProfileService } from '../profiles/profile-service';
import { missing, notYours } from '../shared/errors';
import { TagCache } from '../tags/tag-cache';
import { idOf, type Member, type Viewer } from '../users/member';
import { type ArticleFilter, type ArticleHead, ArticleRepository } from './article-repository';
import type { ArticleChanges, ArticleSearch, NewArticle, Page } from './requests';
import type { Article, ArticlesResponse } from './responses';
import { slugFor } from './slug';

@Injectable()
export class ArticleService {
  constructor(
    private readonly articles: ArticleRepository,
    private readonly profiles: ProfileService,
    private readonly users: Users<Member>,
    private readonly tagCache: TagCache,
  ) {}

  async search(search: ArticleSearch, viewer: Viewer): Promise<ArticlesResponse> {
    const filter: ArticleFilter = {};
    // An empty filter is one that a form left unfilled.
    if (search.tag) filter.tag = search.tag;
    if (search.author) filter.author = await this.idNamed(search.author);
    if (search.favorited) filter.favoritedBy = await this.idNamed(search.favorited);
    return this.list(filter, search, viewer);
  }

  feed(page: Page, member: Member): Promise<ArticlesResponse> {
    return this.list({ followedBy: member.id }, page, member);
  }

  async show(slug: string, viewer: Viewer): Promise<Article> {
    const stored = this.articles.find(slug, idOf(viewer));
    if (!stored) throw missing('article');
    const [article] = await this.profiles.withAuthors([stored], viewer);
    return article;
  }

  create(article: NewArticle, author: Member): Promise<Article> {
    const slug = this.freeSlug(article.title);
    this.articles.add(slug, author.id, article);
    return this.showSaved(slug, author, article.tagList.length > 0);
  }

  update(slug: string, changes: ArticleChanges, member: Member): Promise<Article> {
    const head = this.owned(slug, member);
    const { title = head.title } = changes;
    const newSlug = title === head.title ? slug : this.freeSlug(title, slug);
    this.articles.update(head, newSlug, changes);
    return this.showSaved(newSlug, member, changes.tagList !== undefined);
  }

  async remove(slug: string, member: Member): Promise<void> {
    this.articles.remove(this.owned(slug, member).id);
    await this.tagCache.invalidate();
  }

  favorite(slug: string, member: Member): Promise<Article> {
    this.articles.addFavorite(this.existing(slug).id, member.id);
    return this.show(slug, member);
  }

  unfavorite(slug: string, member: Member): Promise<Article> {
    this.articles.removeFavorite(this.existing(slug).id, member.id);
    return this.show(slug, member);
  }

  existing(slug: string): ArticleHead {
    const head = this.articles.head(slug);
    if (!head) throw missing('article');
    return head;
  }

  private owned(slug: string, member: Member): ArticleHead {
    const head = this.existing(slug);
    if (head.authorId !== member.id) throw notYours('article');
    return head;
  }

  private async list(filter: ArticleFilter, page: Page, viewer: Viewer): Promise<ArticlesResponse> {
    const articlesCount = this.articles.count(filter);
    const stored = this.articles.list(filter, page, idOf(viewer));
    return { articles: await this.profiles.withAuthors(stored, viewer), articlesCount };
  }

  /** It reads before it waits, so that the answer is what this request saved. */
  private async showSaved(slug: string, author: Member, tagsChanged: boolean): Promise<Article> {
    const [article] = await Promise.all([this.show(slug, author), tagsChanged && this.tagCache.invalidate()]);
    return article;
  }

  private freeSlug(title: string, own?: string): string {
    return slugFor(title, (slug) => slug !== own && this.articles.head(slug) !== undefined);
  }

  private async idNamed(username: string): Promise<string | null> {
    return (await this.users.findByUsername(username))?.id ?? null;
  }
}

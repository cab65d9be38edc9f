import { Body, Controller, CurrentUser, Delete, Get, Param, Post, Put, Query } from 'flintwork';
import { failures } from '../shared/errors';
import { SignedIn } from '../shared/signed-in';
import { Member, type Viewer } from '../users/member';
import { ArticleService } from './article-service';
import { ArticleSearch, NewArticleRequest, Page, UpdateArticleRequest } from './requests';
import { ArticleResponse, ArticlesResponse } from './responses';

@Controller('', { tags: ['Articles'] })
export class ArticleController {
  constructor(private readonly articles: ArticleService) {}

  @Get('', { summary: 'List articles, newest first', returns: ArticlesResponse, responses: failures(401, 422) })
  list(@Query() search: ArticleSearch, @CurrentUser() viewer: Viewer): Promise<ArticlesResponse> {
    return this.articles.search(search, viewer);
  }

  @Get('/feed', {
    summary: 'List those by people you follow',
    returns: ArticlesResponse,
    responses: failures(401, 422),
  })
  @SignedIn
  feed(@Query() page: Page, @CurrentUser() member: Member): Promise<ArticlesResponse> {
    return this.articles.feed(page, member);
  }

  @Get('/:slug', { summary: 'Show an article', returns: ArticleResponse, responses: failures(401, 404) })
  async show(@Param('slug') slug: string, @CurrentUser() viewer: Viewer): Promise<ArticleResponse> {
    return { article: await this.articles.show(slug, viewer) };
  }

  @Post('', { summary: 'Publish an article', returns: ArticleResponse, responses: failures(401, 422) })
  @SignedIn
  async create(@Body() { article }: NewArticleRequest, @CurrentUser() member: Member): Promise<ArticleResponse> {
    return { article: await this.articles.create(article, member) };
  }

  @Put('/:slug', {
    summary: 'Change your article',
    description: 'A new title gives it a new slug.',
    returns: ArticleResponse,
    responses: failures(401, 403, 404, 422),
  })
  @SignedIn
  async update(
    @Param('slug') slug: string,
    @Body() { article }: UpdateArticleRequest,
    @CurrentUser() member: Member,
  ): Promise<ArticleResponse> {
    return { article: await this.articles.update(slug, article, member) };
  }

  @Delete('/:slug', { summary: 'Delete your article', status: 204, responses: failures(401, 403, 404) })
  @SignedIn
  remove(@Param('slug') slug: string, @CurrentUser() member: Member): Promise<void> {
    return this.articles.remove(slug, member);
  }

  @Post('/:slug/favorite', {
    summary: 'Favourite',
    status: 200,
    returns: ArticleResponse,
    responses: failures(401, 404),
  })
  @SignedIn
  async favorite(@Param('slug') slug: string, @CurrentUser() member: Member): Promise<ArticleResponse> {
    return { article: await this.articles.favorite(slug, member) };
  }

  @Delete('/:slug/favorite', { summary: 'Unfavourite', returns: ArticleResponse, responses: failures(401, 404) })
  @SignedIn
  async unfavorite(@Param('slug') slug: string, @CurrentUser() member: Member): Promise<ArticleResponse> {
    return { article: await this.articles.unfavorite(slug, member) };
  }
}

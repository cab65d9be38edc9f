import { Body, Controller, CurrentUser, Delete, Get, Param, Post } from 'flintwork';
import { ArticleService } from '../articles/article-service';
import { ProfileService } from '../profiles/profile-service';
import { failures, missing, notYours } from '../shared/errors';
import { SignedIn } from '../shared/signed-in';
import { Member, type Viewer } from '../users/member';
import { CommentRepository } from './comment-repository';
import { NewCommentRequest } from './requests';
import { CommentResponse, CommentsResponse } from './responses';

@Controller('', { tags: ['Comments'] })
export class CommentController {
  constructor(
    private readonly comments: CommentRepository,
    private readonly articles: ArticleService,
    private readonly profiles: ProfileService,
  ) {}

  @Get('', { summary: 'List comments, oldest first', returns: CommentsResponse, responses: failures(401, 404) })
  async list(@Param('slug') slug: string, @CurrentUser() viewer: Viewer): Promise<CommentsResponse> {
    const stored = this.comments.list(this.articles.existing(slug).id);
    return { comments: await this.profiles.withAuthors(stored, viewer) };
  }

  @Post('', { summary: 'Comment on an article', returns: CommentResponse, responses: failures(401, 404, 422) })
  @SignedIn
  async create(
    @Param('slug') slug: string,
    @Body() request: NewCommentRequest,
    @CurrentUser() member: Member,
  ): Promise<CommentResponse> {
    const stored = this.comments.add(this.articles.existing(slug).id, member.id, request.comment.body);
    const [comment] = await this.profiles.withAuthors([stored], member);
    return { comment };
  }

  @Delete('/:id', { summary: 'Delete your comment', status: 204, responses: failures(401, 403, 404, 422) })
  @SignedIn
  remove(@Param('slug') slug: string, @Param('id', { integer: true }) id: number, @CurrentUser() member: Member): void {
    const comment = this.comments.find(this.articles.existing(slug).id, id);
    if (!comment) throw missing('comment');
    if (comment.authorId !== member.id) throw notYours('comment');
    this.comments.remove(id);
  }
}

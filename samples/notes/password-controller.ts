import {
  Body,
  Context,
  Controller,
  Ctx,
  Get,
  Post,
  Query,
  RateLimit,
  redirect,
  type RedirectResponse,
  Render,
  RenderErrors,
  sessionOf,
  signIn,
  UseMiddleware,
  ViewResponse,
} from 'flintwork';
import { Users } from 'flintwork/users';
import { EmailForm, NewPasswordForm } from './forms';
import { ResetLinks } from './reset-links';

/** The token travels in the query, which the request log leaves out. */
function tokenInLink(ctx: Context): { token?: unknown } {
  return { token: ctx.request.query.token };
}

const attempts = new RateLimit({ limit: 10, window: 60 });

@Controller()
export class PasswordController {
  constructor(
    private readonly users: Users,
    private readonly links: ResetLinks,
  ) {}

  @Get('/forgot-password')
  @Render('account/forgot-password')
  forgotPasswordPage(): void {}

  /** The answer is the same whether or not the account exists. */
  @Post('/forgot-password')
  @UseMiddleware(attempts)
  @RenderErrors('account/forgot-password')
  async sendLink(@Body() { email }: EmailForm, @Ctx() ctx: Context): Promise<RedirectResponse> {
    const user = await this.users.findByEmail(email);
    if (user?.isActive) this.links.send(ctx, user);
    return redirect(ctx.pathFor('linkSentPage'), 303);
  }

  @Get('/forgot-password/sent')
  @Render('account/link-sent')
  linkSentPage(): void {}

  /** It only shows the form, since mail scanners open links too. */
  @Get('/reset-password')
  @Render('account/reset-password')
  resetPasswordPage(@Ctx() ctx: Context): object {
    return tokenInLink(ctx);
  }

  @Post('/reset-password')
  @UseMiddleware(attempts)
  @RenderErrors('account/reset-password', tokenInLink)
  async resetPassword(
    @Body() { password }: NewPasswordForm,
    @Ctx() ctx: Context,
    @Query('token', { default: '' }) token: string,
  ): Promise<RedirectResponse | ViewResponse> {
    const user = await this.links.redeem(token, password);
    if (!user) return new ViewResponse('account/link-ended', {}, { status: 400 });
    signIn(ctx, user);
    sessionOf(ctx).set('notice', 'Password changed. You are signed out everywhere else.');
    return redirect(ctx.pathFor('list'), 303);
  }
}

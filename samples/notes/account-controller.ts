import {
  Body,
  Context,
  Controller,
  Ctx,
  FormError,
  Get,
  Post,
  RateLimit,
  redirect,
  type RedirectResponse,
  Render,
  RenderErrors,
  safeRedirect,
  signIn,
  SignInThrottle,
  signOut,
  UseMiddleware,
} from 'flintwork';
import { DuplicateUser, type User, Users } from 'flintwork/users';
import { SignInForm, SignUpForm } from './forms';

/** Where the caller was heading. It travels in the query of each link and form until they are signed in. */
function destination(ctx: Context): { next?: unknown } {
  return { next: ctx.request.query.next };
}

function enter(ctx: Context, user: User): RedirectResponse {
  signIn(ctx, user);
  return safeRedirect(destination(ctx).next, ctx.pathFor('list'));
}

const attempts = new RateLimit({ limit: 20, window: 60 });

@Controller()
export class AccountController {
  constructor(
    private readonly users: Users,
    private readonly throttle: SignInThrottle,
  ) {}

  @Get('/sign-up')
  @Render('account/sign-up')
  signUpPage(@Ctx() ctx: Context): object {
    return destination(ctx);
  }

  @Post('/sign-up')
  @UseMiddleware(attempts)
  @RenderErrors('account/sign-up', destination)
  async signUp(@Body() form: SignUpForm, @Ctx() ctx: Context): Promise<RedirectResponse> {
    try {
      return enter(ctx, await this.users.createUser(form));
    } catch (error) {
      throw error instanceof DuplicateUser ? new FormError({ [error.field]: error.message }) : error;
    }
  }

  @Get('/sign-in')
  @Render('account/sign-in')
  signInPage(@Ctx() ctx: Context): object {
    return destination(ctx);
  }

  @Post('/sign-in')
  @UseMiddleware(attempts)
  @RenderErrors('account/sign-in', destination)
  async signIn(@Body() { email, password }: SignInForm, @Ctx() ctx: Context): Promise<RedirectResponse> {
    const user = await this.throttle.attempt(ctx, email, () => this.users.authenticate(email, password));
    if (!user) throw new FormError('The email or the password is wrong.');
    return enter(ctx, user);
  }

  @Post('/sign-out')
  signOut(@Ctx() ctx: Context): RedirectResponse {
    signOut(ctx);
    return redirect(ctx.pathFor('signInPage'), 303);
  }
}

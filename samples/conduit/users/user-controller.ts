import { Body, Context, Controller, Ctx, CurrentUser, Get, Post, Put, RateLimit, SignInThrottle } from 'flintwork';
import { JwtBackend, SimpleJwt } from 'flintwork/jwt';
import { Users } from 'flintwork/users';
import { ProfileCache } from '../profiles/profile-cache';
import { failures, Refusal } from '../shared/errors';
import { SignedIn } from '../shared/signed-in';
import { Member } from './member';
import { SignInRequest, SignUpRequest, UpdateUserRequest } from './requests';
import { UserResponse } from './responses';

function present({ email, username, bio, image }: Member, token: string): UserResponse {
  return { user: { email, token, username, bio, image } };
}

// Every answer here holds a token.
@Controller('', { tags: ['Users'], responseHeaders: { 'cache-control': 'no-store' } })
export class UserController {
  constructor(
    private readonly users: Users<Member>,
    private readonly jwt: SimpleJwt,
    private readonly backend: JwtBackend<Member>,
    private readonly throttle: SignInThrottle,
    private readonly profileCache: ProfileCache,
  ) {}

  @Post('/users', { summary: 'Sign up', security: [], returns: UserResponse, responses: failures(409, 422) })
  async signUp(@Body() { user }: SignUpRequest): Promise<UserResponse> {
    const member = await this.users.createUser(user);
    return present(member, this.jwt.accessTokenFor(member));
  }

  @Post('/users/login', {
    summary: 'Sign in',
    status: 200,
    security: [],
    middleware: [new RateLimit({ limit: 60, window: 60 })],
    returns: UserResponse,
    responses: failures(401, 422, 429),
  })
  async signIn(@Body() { user }: SignInRequest, @Ctx() ctx: Context): Promise<UserResponse> {
    const member = await this.throttle.attempt(ctx, user.email, () =>
      this.users.authenticate(user.email, user.password),
    );
    if (!member) throw new Refusal(401, 'credentials', 'invalid');
    return present(member, this.jwt.accessTokenFor(member));
  }

  @Get('/user', { summary: 'Show your account', returns: UserResponse, responses: failures(401) })
  @SignedIn
  show(@CurrentUser() member: Member, @Ctx() ctx: Context): UserResponse {
    // The caller's own token: a new one would let a stolen token renew itself for ever.
    return present(member, this.backend.tokenOf(ctx)!);
  }

  @Put('/user', { summary: 'Change your account', returns: UserResponse, responses: failures(401, 409, 422) })
  @SignedIn
  async update(
    @CurrentUser() member: Member,
    @Body() { user }: UpdateUserRequest,
    @Ctx() ctx: Context,
  ): Promise<UserResponse> {
    return this.show(await this.profileCache.after(this.users.update(member, user)), ctx);
  }
}

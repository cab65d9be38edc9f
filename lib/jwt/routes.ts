import { inject } from 'tsyringe';
import { Context } from '../http/context';
import { Injectable } from '../injection/decorators';
import type { Provider, Token } from '../injection/provider';
import { Body, Ctx } from '../input/decorators';
import { TRAITS, type Traits } from '../pipeline/traits';
import { Controller, Post } from '../routing/decorators';
import { Public } from '../routing/public';
import type { Class } from '../support';
import { Users } from '../users/users';
import { RefreshBackend, SignInBackend } from './backends';
import { describeTexts } from './bodies';
import type { Described } from './options';
import { TokenIssuer } from './token-issuer';

const THROTTLED: Record<number, { description: string }> = { 429: { description: 'Too many failed sign-ins.' } };

export function optional(token: Token): ParameterDecorator {
  return inject(token as string, { isOptional: true });
}

/** The backends that the app provides around the routes, if any. */
@Injectable()
export class ProvidedBackends {
  constructor(
    @optional(Users) readonly users?: Users,
    @optional(SignInBackend) readonly backend?: SignInBackend,
    @optional(RefreshBackend) readonly refreshBackend?: RefreshBackend,
  ) {}
}

/** `providers` must provide the `TokenIssuer`. `described` is for OpenAPI. */
export function tokenController(described: Described, providers: readonly Provider[]): Class {
  const { accessTokenName, refreshTokenName, throttle, families } = described;

  @Controller('', {
    providers: [ProvidedBackends, ...providers],
    tags: ['Authentication'],
    security: [],
    // RFC 6749, section 5.1.
    responseHeaders: { 'cache-control': 'no-store' },
  })
  class JwtController {
    static readonly [TRAITS]: Traits = { signsIn: true };
    readonly #issuer: TokenIssuer;

    constructor(issuer: TokenIssuer) {
      this.#issuer = issuer;
    }

    @Post('/signin', {
      status: 200,
      summary: 'Sign in',
      returns: describeTexts(accessTokenName, refreshTokenName),
      responses: { 401: { description: 'The email or password is wrong.' }, ...(throttle ? THROTTLED : undefined) },
    })
    @Public()
    signIn(@Body(describeTexts('email', 'password')) body: unknown, @Ctx() ctx: Context): Promise<object> {
      return this.#issuer.signIn(body, ctx);
    }

    @Post('/refresh-access', {
      status: 200,
      summary: 'Get a new access token',
      returns: families ? describeTexts(accessTokenName, refreshTokenName) : describeTexts(accessTokenName),
      responses: { 401: { description: 'The refresh token is not valid.' } },
    })
    @Public()
    refreshAccess(@Body(describeTexts(refreshTokenName)) body: unknown, @Ctx() ctx: Context): Promise<object> {
      return this.#issuer.refresh(body, ctx);
    }
  }
  return JwtController;
}

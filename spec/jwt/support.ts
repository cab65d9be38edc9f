import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Authentication, Cache, Context, Controller, Ctx, Get, Requires, StaticCache } from 'flintwork';
import { JwtBackend, type JwtBackendOptions, SimpleJwt, type SimpleJwtOptions, type TokenOptions } from 'flintwork/jwt';
import { serveApp } from '../support/serve';

export const signingKey = 'a key for the specs, and for nothing else';

/** Issued by release 0.1.0 for `ada()` under `signingKey`, to last a hundred years. */
export const RELEASED: { access: string; refresh: string } = JSON.parse(
  readFileSync(join(__dirname, 'fixtures/released-tokens.json'), 'utf8'),
);

export const ada = () => ({ id: 7, securityStamp: 'first', role: 'member', isAuthenticated: true, displayName: 'Ada' });
type Ada = ReturnType<typeof ada>;

export const claimsOf = (token: string) => JSON.parse(Buffer.from(token.split('.')[1], 'base64url').toString());

@Controller()
class Pages {
  @Get('/auth')
  @Requires('authenticated', { status: 401 })
  auth(@Ctx() ctx: Context) {
    return ctx.auth;
  }

  @Get('/cached')
  @Cache(StaticCache)
  cached(@Ctx() ctx: Context) {
    return { role: ctx.auth?.role ?? 'none' };
  }

  @Get('/tamper')
  tamper(@Ctx() ctx: Context) {
    ctx.auth.sub = 'another';
    (ctx.auth.teams as string[]).push('admins');
  }
}

interface Setup {
  both?: TokenOptions & { signingKey?: string };
  issuing?: Partial<SimpleJwtOptions<Ada>>;
  reading?: Partial<JwtBackendOptions<Ada>>;
}

/** An app with one user, who has any password. */
export async function startJwt({ both, issuing, reading }: Setup = {}, serve = serveApp) {
  const user = ada();
  const users = { authenticate: () => user, findById: async () => user };
  const jwt = new SimpleJwt({ signingKey, users, ...both, ...issuing });
  const backend = new JwtBackend({ signingKey, users, ...both, ...reading });
  const middleware = [new Authentication({ backend })];
  const client = await serve({ routes: [Pages], extensions: [jwt], middleware, openapi: { title: 'T', version: '1' } });
  const trySignIn = () => client.post('/auth/signin', { json: { email: 'ada', password: 'any' } });
  const signIn = async () => (await trySignIn()).json<Record<string, string>>();
  const refresh = (token: string) => client.post('/auth/refresh-access', { json: { refresh_token: token } });
  const get = (token: string, path = '/auth') => client.get(path, { headers: { authorization: `Bearer ${token}` } });
  return { user, jwt, client, trySignIn, signIn, refresh, get };
}

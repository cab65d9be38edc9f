import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { App, type AppOptions, Authentication, Cors, Include, SignInThrottle } from 'flintwork';
import { JwtBackend, SimpleJwt } from 'flintwork/jwt';
import { SqliteUserStore, Users } from 'flintwork/users';
import { Database } from './shared/database';
import { errorHandlers } from './shared/error-handlers';
import { Member } from './users/member';
import { keptSigningKey } from './users/signing-key';

// RealWorld has no refresh tokens, so this is how long a sign-in lasts.
const TOKEN_SECONDS = 24 * 60 * 60;

// This file runs from .out/samples/conduit.
const DATA_FOLDER = process.env.CONDUIT_DATA ?? join(__dirname, '../../conduit-data');

export function createApp(dataFolder: string = DATA_FOLDER, options: AppOptions = {}): App {
  mkdirSync(dataFolder, { recursive: true, mode: 0o700 });
  const signingKey = keptSigningKey(join(dataFolder, 'signing-key'));
  // A token that names no issuer or audience still works, so a data folder from an earlier release keeps its sign-ins.
  const tokens = { signingKey, issuer: 'conduit', audience: 'conduit-api', requireIssuerAndAudience: false };
  const users = new Users({ store: new SqliteUserStore(join(dataFolder, 'users.db')), model: Member });
  // RealWorld's clients go on with their token after a change of password.
  const backend = new JwtBackend({ ...tokens, users, scheme: 'Token', checkSecurityStamp: false });
  const jwt = new SimpleJwt({
    ...tokens,
    accessTokenLifetime: TOKEN_SECONDS,
    // Lets a front end show who is signed in before its first request.
    claims: (user) => ({ username: user.username }),
  });

  return new App({
    // An answer holds only the fields that its route declares.
    filterResponses: true,
    openapi: { title: 'Conduit', version: '1.0.0', description: 'The RealWorld API, on Flintwork.' },
    providers: [
      { provide: Database, useValue: new Database(join(dataFolder, 'conduit.db')) },
      { provide: Users, useValue: users },
      { provide: JwtBackend, useValue: backend },
      { provide: SimpleJwt, useValue: jwt },
      { provide: SignInThrottle, useValue: new SignInThrottle() },
    ],
    routes: [
      // Outside Authentication, since the engine answers only unguarded routes by itself.
      Include('/api', { namespace: './tags' }),
      Include('/api', {
        middleware: [new Authentication({ backend })],
        routes: [
          Include('/', { namespace: './users' }),
          Include('/profiles', { namespace: './profiles' }),
          Include('/articles', { namespace: './articles' }),
          Include('/articles/:slug/comments', { namespace: './comments' }),
        ],
      }),
    ],
    // The front ends are served from elsewhere, and send a token rather than cookies.
    middleware: [new Cors({ allowOrigins: '*' })],
    exceptionHandlers: errorHandlers,
    // The handlers answer 422 in its place.
    responses: { 400: false },
    ...options,
  });
}

import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import {
  App,
  type AppOptions,
  Authentication,
  Compression,
  Csrf,
  Include,
  SecurityHeaders,
  SessionBackend,
  Sessions,
  SignInThrottle,
  StaticFiles,
} from 'flintwork';
import { SqliteUserStore, Users } from 'flintwork/users';
import { AccountController } from './account-controller';
import { errorPages } from './error-pages';
import { NoteController } from './note-controller';
import { NoteStore } from './note-store';
import { PasswordController } from './password-controller';
import { ResetLinks } from './reset-links';
import { keptSecret } from './secret';
import { SqliteSessionStore } from './session-store';

const THIRTY_DAYS = 30 * 24 * 60 * 60;

// The compiler leaves templates and styles with the sources.
const source = existsSync(join(__dirname, 'views')) ? __dirname : join(__dirname, '../../../samples/notes');

export function createApp(dataFolder: string, options: AppOptions = {}, siteUrl = 'http://localhost:3000'): App {
  mkdirSync(dataFolder, { recursive: true, mode: 0o700 });
  const secret = keptSecret(join(dataFolder, 'secret'));
  const users = new Users({ store: new SqliteUserStore(join(dataFolder, 'users.db')) });
  // With a store, signing out also ends a copy of the cookie.
  const store = new SqliteSessionStore(join(dataFolder, 'sessions.db'));

  return new App({
    // An answer holds only the fields that its route declares.
    filterResponses: true,
    views: { root: join(source, 'views') },
    providers: [
      { provide: Users, useValue: users },
      { provide: SignInThrottle, useValue: new SignInThrottle() },
      { provide: ResetLinks, useValue: new ResetLinks(users.tokens(secret), siteUrl) },
      { provide: NoteStore, useValue: new NoteStore(join(dataFolder, 'notes.db')) },
    ],
    routes: [
      // Outside the pages' middleware, so that a stylesheet costs no look-up of the user.
      Include('/assets', { name: 'assets', app: StaticFiles(join(source, 'public')) }),
      Include('/', {
        routes: [NoteController, AccountController, PasswordController],
        middleware: [
          new Sessions({ name: 'notes', secret, store, lifetime: THIRTY_DAYS }),
          new Authentication({ backend: new SessionBackend({ users }) }),
          new Csrf(),
        ],
      }),
    ],
    exceptionHandlers: errorPages,
    middleware: [new SecurityHeaders(), new Compression()],
    ...options,
  });
}

import { isUtf8 } from 'node:buffer';
import { badOption, withoutStack } from '../errors';
import type { Context } from '../http/context';
import type { SecurityScheme } from '../http/security-scheme';
import type { RequestUser } from '../http/user';
import { keepsMethods, TRAITS, type Traits } from '../pipeline/traits';
import { checkFunction, checkOptionNames, type MaybePromise } from '../support';
import { type Authenticated, type AuthenticationBackend, AuthenticationError } from './backend';
import { credentialsOf } from './credentials';
import { standsForCaller } from './verdict';

/** A user who is known by name alone. */
export class BasicUser implements RequestUser {
  /** True, since the password was accepted. */
  readonly isAuthenticated: boolean = true;

  constructor(
    /** As the client sent it. */
    readonly username: string,
  ) {}

  /** The same as `username`. */
  get displayName(): string {
    return this.username;
  }
}

/** How `BasicAuthBackend` asks for a name and password, and checks them. */
export interface BasicAuthOptions {
  /** True makes a `BasicUser`; false or nothing refuses. To compare with a secret, use `safeEqual`. */
  verify(
    username: string,
    password: string,
    ctx: Context,
  ): MaybePromise<boolean | RequestUser | Authenticated | null | undefined>;
  /** Some browsers show it when they ask for the password. `Restricted` by default. */
  realm?: string;
}

/** HTTP Basic authentication (RFC 7617), for `Authentication`. */
export class BasicAuthBackend implements AuthenticationBackend {
  readonly challenge: string;
  readonly securityScheme: SecurityScheme = { type: 'http', scheme: 'basic' };
  readonly #verify: BasicAuthOptions['verify'];

  constructor(options: BasicAuthOptions) {
    checkOptionNames('BasicAuthBackend', options, ['verify', 'realm']);
    checkFunction('BasicAuthBackend', 'verify', options.verify);
    const { realm = 'Restricted' } = options;
    if (!/^[ -~]*$/.test(realm)) throw badOption('BasicAuthBackend: realm must be printable ASCII.');
    this.challenge = `Basic realm="${realm.replace(/["\\]/g, '\\$&')}", charset="UTF-8"`;
    this.#verify = options.verify;
  }

  /** @internal */
  get [TRAITS](): Traits {
    return keepsMethods(this, BasicAuthBackend) ? { credentialsIn: 'authorization' } : {};
  }

  async authenticate(ctx: Context): Promise<Authenticated | undefined> {
    const encoded = credentialsOf(ctx, 'basic');
    if (encoded === undefined) return undefined;
    const bytes = Buffer.from(/^[a-z\d+/]+={0,2}$/i.test(encoded) ? encoded : '', 'base64');
    // Some clients ignore the challenge's charset and send ISO 8859-1, which is almost never valid UTF-8.
    const [, username, password] = /^([^:]*):([^]*)$/.exec(bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1')) ?? [];
    if (username === undefined)
      throw withoutStack(() => new AuthenticationError('Basic credentials must be username:password, in Base64.'));

    const verdict = await this.#verify(username, password!, ctx);
    if (verdict === true) return { user: new BasicUser(username) };
    if (!standsForCaller(verdict)) throw withoutStack(() => new AuthenticationError());
    return 'user' in verdict ? verdict : { user: verdict };
  }
}

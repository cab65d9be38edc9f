import { type ExceptionDetail, HttpException } from '../errors';

/** What a `SignInThrottle` throws in place of trying a password. */
export class TooManyAttempts extends HttpException {
  static override status = 429;
  static override detail: ExceptionDetail | undefined = 'Too many failed sign-ins. Try again later.';

  /** `retryAfter` is in seconds. */
  constructor(
    /** Seconds until the next attempt is allowed. It is sent as `Retry-After`. */
    readonly retryAfter: number,
  ) {
    super(undefined, { headers: { 'retry-after': retryAfter } });
  }
}

import { HttpException, RequestValidationError } from '../errors';

/** Another user has this email, this username, or this value of a unique index. It answers 409. */
export class DuplicateUser extends HttpException {
  static override status = 409;

  /** `field` is `email`, `username`, or the fields of a unique index joined by `+`. */
  constructor(
    /** What is taken: `email`, `username`, or the fields of a unique index joined by `+`. */
    readonly field: string,
  ) {
    super(`That ${field} is already taken.`, { extra: { field } });
  }
}

/** Has the form of a DTO's failure, so that an app's handler for those shows this one too. */
export function invalid(path: readonly (string | number)[], type: string, problem: string): RequestValidationError {
  return new RequestValidationError([{ loc: ['body', ...path], type, msg: `${path.join('.')} ${problem}` }]);
}

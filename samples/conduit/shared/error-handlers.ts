import {
  type AppOptions,
  AuthenticationError,
  type Context,
  HttpException,
  type InputFailure,
  JsonResponse,
  NotAuthenticated,
  RequestValidationError,
} from 'flintwork';
import { DuplicateUser } from 'flintwork/users';
import { type ErrorBody, Refusal } from './errors';

const BLANK = "can't be blank";
const BLANK_RULES = ['required', 'isNotEmpty', 'isNotBlank'];

function about(subject: string, problem: string): ErrorBody {
  return { errors: { [subject]: [problem] } };
}

function byField(failures: readonly InputFailure[]): ErrorBody {
  const fields = new Map<string, string[]>();
  for (const { loc, type, msg } of failures) {
    // A failure of the body as a whole must not pass for one of an article's `body`.
    const field =
      loc
        .slice(1)
        .filter((step) => typeof step === 'string')
        .at(-1) ?? 'request';
    const withoutField = msg.startsWith(`${field} `) ? msg.slice(field.length + 1) : msg;
    const problem = BLANK_RULES.includes(type) ? BLANK : withoutField;
    const problems = [...(fields.get(field) ?? []), problem];
    // A blank value breaks most of its other rules too, which tells nobody anything.
    fields.set(field, problems.includes(BLANK) ? [BLANK] : problems);
  }
  return { errors: Object.fromEntries(fields) };
}

/** The closest class wins, and an error keeps its status and headers unless its handler sets others. */
export const errorHandlers: AppOptions['exceptionHandlers'] = [
  [Refusal, (_: Context, error: Refusal): ErrorBody => about(error.subject, error.problem)],
  [
    RequestValidationError,
    (_: Context, error: RequestValidationError): JsonResponse =>
      new JsonResponse(byField(error.errors), { status: 422 }),
  ],
  [DuplicateUser, (_: Context, error: DuplicateUser): ErrorBody => about(error.field, 'has already been taken')],
  [AuthenticationError, (): ErrorBody => about('token', 'is invalid')],
  [NotAuthenticated, (): ErrorBody => about('token', 'is missing')],
  [HttpException, (_: Context, error: HttpException): ErrorBody => about('request', error.message)],
  [500, (): ErrorBody => about('server', 'failed')],
];

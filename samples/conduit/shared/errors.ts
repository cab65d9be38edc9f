import { IsObject } from 'class-validator';
import { HttpException, type RouteOptions } from 'flintwork';

/** RealWorld's format for every failure. */
export class ErrorBody {
  /** Messages, by the field or thing that they are about. */
  @IsObject() errors!: Record<string, string[]>;
}

/** A failure that names what it is about. */
export class Refusal extends HttpException {
  constructor(
    status: number,
    readonly subject: string,
    readonly problem: string,
  ) {
    super(`${subject} ${problem}`, { status });
  }
}

export const missing = (subject: string): Refusal => new Refusal(404, subject, 'not found');
export const notYours = (subject: string): Refusal => new Refusal(403, subject, 'forbidden');

const MEANINGS = {
  401: 'The token or the credentials are missing or wrong',
  403: 'It belongs to someone else',
  404: 'There is no such thing',
  409: 'The email or the username is taken',
  422: 'The request is not valid',
  429: 'Too many attempts',
};

/** Describes a route's failures for OpenAPI. */
export function failures(...statuses: (keyof typeof MEANINGS)[]): RouteOptions['responses'] {
  return Object.fromEntries(statuses.map((status) => [status, { model: ErrorBody, description: MEANINGS[status] }]));
}

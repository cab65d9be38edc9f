import { IsString } from 'class-validator';
import type { RouteOptions } from 'flintwork';

/** The body of an `HttpException`. */
class Problem {
  @IsString() detail!: string;
}

const MEANINGS = {
  401: "The key is missing, or is not this tenant's",
  403: "The tenant's plan does not include this",
  404: 'There is no such tenant or ticket',
};

/** Describes a route's failures for OpenAPI. */
export function failures(...statuses: (keyof typeof MEANINGS)[]): RouteOptions['responses'] {
  return Object.fromEntries(statuses.map((status) => [status, { model: Problem, description: MEANINGS[status] }]));
}

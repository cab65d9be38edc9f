import type { Context } from './context';

/** @internal */
export function isPreflight({ method, headers }: Context['exchange']['request']): boolean {
  return method === 'OPTIONS' && headers.origin !== undefined && headers['access-control-request-method'] !== undefined;
}

/**
 * @internal Whether this is a preflight that will reach no handler, so that guards may let it by. Anyone can send those
 * headers.
 */
export function isHarmlessPreflight({ exchange, setup }: Context): boolean {
  return isPreflight(exchange.request) && (setup.hasCors || setup.route.kind === 'unmatched');
}

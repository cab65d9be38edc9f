import type * as Api from '@opentelemetry/api';

/** Where every copy of `@opentelemetry/api` keeps what the app has registered. */
const REGISTERED = Symbol.for('opentelemetry.js.api.1');

/** Null if it could not be loaded. */
let api: typeof Api | null | undefined;

function load(): typeof Api | null {
  try {
    return require('@opentelemetry/api') as typeof Api;
  } catch {
    process.emitWarning('Flintwork adds nothing to your traces until you run: npm install @opentelemetry/api');
    return null;
  }
}

/** OpenTelemetry's API, if the app has registered a tracer provider. Otherwise nothing is loaded. */
export function openTelemetry(): typeof Api | undefined {
  if (!Reflect.get(globalThis, REGISTERED)?.trace) return undefined;
  if (api === undefined) api = load();
  return api ?? undefined;
}

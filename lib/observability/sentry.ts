interface Scope {
  captureException(error: unknown, hint: object): unknown;
}

/** What every copy of Sentry's SDK shares, under its version. `acs` is set by `Sentry.init`. */
type Shared = { version: string } & Record<string, { acs?: { getCurrentScope(): Scope } } | undefined>;

/** It uses the SDK that the app has started, whichever of Sentry's packages that is, and loads none. */
export function sendToSentry(error: unknown): void {
  const shared = Reflect.get(globalThis, '__SENTRY__') as Shared | undefined;
  const scope = shared?.[shared.version]?.acs?.getCurrentScope();
  scope?.captureException(error, { mechanism: { handled: false, type: 'auto.function.flintwork' } });
}

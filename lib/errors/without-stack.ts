/**
 * For the framework's own refusals, such as a 404. Their stack would show none of the app's code, and capturing it is a
 * tenth of the request's cost.
 */
export function withoutStack<T extends Error>(make: () => T): T {
  const limit = Error.stackTraceLimit;
  // An assignment would throw under `--frozen-intrinsics`.
  Reflect.set(Error, 'stackTraceLimit', 0);
  try {
    return make();
  } finally {
    Reflect.set(Error, 'stackTraceLimit', limit);
  }
}

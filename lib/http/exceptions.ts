export class ImproperlyConfigured extends Error {
  constructor(
    detail: string,
    readonly options: { code?: string; cause?: unknown } = {},
  ) {
    super(detail);
  }
}

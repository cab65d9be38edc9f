/** Where `@Render` and `ViewResponse` find their templates. */
export interface ViewOptions {
  /** The folder of the templates. A relative path starts from the working directory. */
  root: string | URL;
}

export interface ViewOptions {
  /** The folder of the templates. */
  root: string;
}

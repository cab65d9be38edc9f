// Gives `appOption` its types. The folders that read an app's options come after this one, and cannot import them.
import type { Context } from '../http/context';
import type { Hooks } from './base-app';
import type { Variables } from './env-file';
import type { AppOptions } from './options';

declare module '../pipeline/app-options' {
  interface AppLevelOptions extends AppOptions {
    hooks: { [Event in keyof Hooks]: Hooks[Event][] };
    /** Those of `envFile`. */
    fileVariables: Variables;
    observe: ((ctx: Context) => void) | undefined;
  }
}

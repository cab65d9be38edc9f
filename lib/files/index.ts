export type { StaticFilesOptions } from './options';
export { StaticFiles } from './static-files';

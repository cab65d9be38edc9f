/** Whether a bundler has joined the framework into one file, away from the package's other files. */
export const isBundled = !/[\\/]support[\\/]packaging\.[jt]s$/.test(__filename);

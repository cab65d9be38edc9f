/** The settings of the nearest app, whatever their class. */
export const SETTINGS = Symbol('settings');

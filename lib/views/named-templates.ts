import { Records } from '../routing/metadata';

/** The templates that each method names, for the check at start. */
export const namedTemplates = new Records<string>();

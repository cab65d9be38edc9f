import { Requires } from 'flintwork';

export const SignedIn = Requires('authenticated', { status: 401 });

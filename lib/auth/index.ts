export { type Authenticated, type AuthenticationBackend, AuthenticationError } from './backend';

export { JsonResponse } from './json';

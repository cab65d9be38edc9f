export { csrfToken } from './csrf-token';
export { Render, RenderErrors } from './decorators';
export { FormError } from './form-error';
export type { ViewOptions } from './options';
export { ViewResponse } from './view-response';

import { RequestValidationError } from '../errors';

/**
 * Refuses a form for a reason that only the handler can know. A lone string is about the form as a whole.
 *
 * @example
 * throw new FormError({ email: 'That address already has an account.' });
 */
export class FormError extends RequestValidationError {
  constructor(messages: string | Readonly<Record<string, string>>) {
    super(
      typeof messages === 'string'
        ? [{ loc: ['body'], type: 'form', msg: messages }]
        : Object.entries(messages).map(([field, msg]) => ({ loc: ['body', field], type: 'form', msg })),
    );
  }
}

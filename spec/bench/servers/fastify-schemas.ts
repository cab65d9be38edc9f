export const string = { type: 'string' };
export const integer = { type: 'integer' };
export const number = { type: 'number' };
export const boolean = { type: 'boolean' };
export const object = (properties: object, required = Object.keys(properties)) => ({
  type: 'object',
  properties,
  required,
  additionalProperties: false,
});

export const params = object({ id: integer });
export const querystring = object({ limit: { ...integer, default: 10 }, details: { ...boolean, default: false } }, []);
export const body = object({
  customer: { ...string, minLength: 1, maxLength: 64 },
  priority: { ...integer, minimum: 1, maximum: 5 },
  express: boolean,
  items: {
    type: 'array',
    items: object({
      sku: { ...string, minLength: 1, maxLength: 32 },
      quantity: { ...integer, minimum: 1 },
      price: { ...number, minimum: 0 },
    }),
  },
});
export const product = object({ id: integer, name: string, limit: integer, details: boolean }, []);
export const receipt = object(
  { customer: string, priority: integer, express: boolean, count: integer, total: number },
  [],
);

import type { FastifyInstance, FastifyServerOptions } from 'fastify';
import { onFirstUse } from '../../support';

type Builder = (...args: unknown[]) => unknown;
type SchemaController = FastifyServerOptions['schemaController'];

/** Fastify's usual compilers, loaded once a plugin's route has a schema. By itself it loads all of Ajv at once. */
export function lateCompilers(): SchemaController {
  const validators = onFirstUse(() => (require('@fastify/ajv-compiler') as () => Builder)());
  const serializers = onFirstUse(() => (require('@fastify/fast-json-stringify-compiler') as () => Builder)());
  const compilersFactory = {
    buildValidator: (...args: unknown[]) => validators()(...args),
    buildSerializer: (...args: unknown[]) => serializers()(...args),
  };
  return { compilersFactory } as SchemaController;
}

/**
 * Fastify takes any compiler that it is given for a custom one. It then leaves the header names in a schema as they are
 * written, so a rule for `X-Key` would never apply. It has no public way to be told otherwise.
 */
export function markCompilersAsUsual(fastify: FastifyInstance): void {
  const symbols = Object.getOwnPropertySymbols(fastify);
  const key = symbols.find(({ description }) => description === 'fastify.schemaController');
  if (!key) throw new Error(`Flintwork cannot find the schema controller of Fastify ${fastify.version}.`);
  Object.assign(Reflect.get(fastify, key), { isCustomValidatorCompiler: false, isCustomSerializerCompiler: false });
}

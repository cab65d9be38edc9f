import { execFileSync } from 'node:child_process';
import addFormats from 'ajv-formats';
import Ajv from 'ajv/dist/2020';
import type { OpenApiDocument } from 'flintwork';

// The validator is an ES module, which Jest cannot load.
const VALIDATE = `
  import { readFileSync } from 'node:fs';
  import { Validator } from '@seriousme/openapi-schema-validator';
  console.log(JSON.stringify(await new Validator().validate(JSON.parse(readFileSync(0, 'utf8')))));`;

/** Compiles the schema at a JSON pointer in the document. */
export function schemaChecker(document: OpenApiDocument) {
  const ajv = addFormats(new Ajv({ strictTypes: false })).addVocabulary(Object.keys(document));
  ajv.addKeyword('x-enum-varnames');
  ajv.addSchema(document, 'api');
  return Object.assign((pointer: string) => ajv.compile({ $ref: `api#${encodeURI(pointer)}` }), { ajv });
}

function schemaPlaces(value: unknown, pointer = ''): [string, unknown][] {
  if (/(\/schema|^\/components\/schemas\/[^/]+)$/.test(pointer)) return [[pointer, value]];
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, member]) =>
    schemaPlaces(member, `${pointer}/${key.replaceAll('/', '~1')}`),
  );
}

/** One outside validator checks the document, and another each JSON Schema in it. */
export function expectValid(document: OpenApiDocument) {
  const verdict = execFileSync(process.execPath, ['--input-type=module', '-e', VALIDATE], {
    cwd: __dirname,
    input: JSON.stringify(document),
  });
  expect(JSON.parse(verdict.toString())).toEqual({ valid: true });
  const compile = schemaChecker(document);
  const places = schemaPlaces(document);
  expect(places.length).toBeGreaterThan(0);
  for (const [pointer, schema] of places) {
    expect([pointer, compile.ajv.validateSchema(schema as object)]).toEqual([pointer, true]);
    compile(pointer);
  }
}

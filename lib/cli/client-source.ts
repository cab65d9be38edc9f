import type { JsonSchema } from '../input/standard-schema';
import type { OpenApiDocument, Operation } from '../openapi/options';
import { loadPeer } from '../support/peer';

interface Generator {
  generateSource(document: OpenApiDocument, options: Record<string, boolean>): Promise<string>;
}

interface DescribedResponse {
  content?: Record<string, { schema: JsonSchema }>;
}

function responsesOf(operation: Operation, kind: 'success' | 'failure'): DescribedResponse[] {
  const all = Object.entries(operation.responses as Record<string, DescribedResponse>);
  return all.filter(([status]) => status.startsWith('2') === (kind === 'success')).map(([, response]) => response);
}

function successSchemas(operation: Operation): JsonSchema[] {
  const bodies = responsesOf(operation, 'success').flatMap(({ content = {} }) => Object.values(content));
  return bodies.map(({ schema }) => schema);
}

function saysNothing(schema: JsonSchema): boolean {
  if (schema.type === 'array' && schema.items) return saysNothing(schema.items as JsonSchema);
  return Object.keys(schema).length === 0;
}

/** Each as its method, its path and its operation id. */
export function untypedRoutes({ paths }: OpenApiDocument): string[] {
  return Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations)
      .filter(([, operation]) => successSchemas(operation).some(saysNothing))
      .map(([method, { operationId }]) => `${method.toUpperCase()} ${path} (${operationId as string})`),
  );
}

/** The client reads every body of a route as text if any of them is JSON, which would corrupt a download. */
function dropFailureBodiesOfDownloads({ paths }: OpenApiDocument): void {
  const operations = Object.values(paths).flatMap((methods) => Object.values(methods));
  const downloads = operations.filter((each) => successSchemas(each).some(({ format }) => format === 'binary'));
  for (const failure of downloads.flatMap((each) => responsesOf(each, 'failure'))) delete failure.content;
}

export function clientSource(document: OpenApiDocument): Promise<string> {
  const generator = loadPeer<Generator>('oazapfts', 'The client command');
  const copy = structuredClone(document);
  dropFailureBodiesOfDownloads(copy);
  // With `any` in place of `unknown`, a wrong use of an untyped response would compile.
  return generator.generateSource(copy, { useUnknown: true, futureStripLegacyMethods: true });
}

export function isClientSource(text: string): boolean {
  return text.includes('generated using oazapfts');
}

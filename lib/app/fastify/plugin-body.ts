import { Readable } from 'node:stream';
import type { preParsingAsyncHookHandler } from 'fastify';
import { nestFields } from '../../http/body/fields';
import { deferBody, type RequestBody } from '../../http/body/request-body';
import { Context, type ContextSetup } from '../../http/context';
import { ignore } from '../../support';

async function valueOf(body: RequestBody, depth: number): Promise<unknown> {
  if ((await body.bytes()).length === 0) return undefined;
  if (body.type.kind === 'json') return body.json();
  if (body.type.kind === 'text') return body.text();
  return nestFields((await body.form()).fields, 'body', depth);
}

/** For `parseBody`: a hook that sets Fastify's `request.body`, and leaves the bytes for the route to read again. */
export function compileBodyHook(setup: ContextSetup): preParsingAsyncHookHandler {
  return async (request, reply, payload) => {
    const { body } = new Context(request, reply, setup).request;
    if (body.isAbsent || !['json', 'form', 'text'].includes(body.type.kind)) return payload;
    deferBody(request, payload, ignore);
    request.body = await valueOf(body, setup.limits.depth);

    const { receivedEncodedLength } = payload;
    const again = Object.assign(Readable.from([body.received], { objectMode: false }), { receivedEncodedLength });
    // Fastify calls no parser for a GET.
    deferBody(request, again, ignore);
    return again;
  };
}

import type * as Api from '@opentelemetry/api';
import { messageOf } from '../errors';
import { openTelemetry } from './open-telemetry';

/** A trace's context, as the app's propagator writes it into headers. */
export type TraceHeaders = Readonly<Record<string, string>>;

/** What the HTTP instrumentation keeps in the context, for a framework to fill in. */
interface ServerCall {
  span: Api.Span;
  route?: string;
}

interface SpanOptions {
  kind?: keyof typeof Api.SpanKind;
  attributes: Api.Attributes;
}

const TRACER = 'flintwork';
/** The key of `getRPCMetadata` in `@opentelemetry/core`. */
const SERVER_CALL = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

function serverCall(): ServerCall | undefined {
  return openTelemetry()?.context.active().getValue(SERVER_CALL) as ServerCall | undefined;
}

/** The HTTP instrumentation names the server's span after it, and gives it to the span and its metrics as `http.route`. */
export function setServerRoute(route: string): void {
  const call = serverCall();
  if (call) call.route = route;
}

export function currentTrace(): TraceHeaders | undefined {
  const api = openTelemetry();
  const headers = {};
  api?.propagation.inject(api.context.active(), headers);
  return Object.keys(headers).length > 0 ? headers : undefined;
}

/** Runs work in that trace, or without one, outside every trace. */
export function inTrace<T>(trace: TraceHeaders | undefined, work: () => T): T {
  const api = openTelemetry();
  return api ? api.context.with(api.propagation.extract(api.ROOT_CONTEXT, trace ?? {}), work) : work();
}

/** Runs work in a new span, which it gets if the app has tracing. */
export function inSpan<T>(name: string, options: SpanOptions, work: (span?: Api.Span) => Promise<T>): Promise<T> {
  const api = openTelemetry();
  if (!api) return work();
  const { kind = 'INTERNAL', attributes } = options;
  const tracer = api.trace.getTracer(TRACER);
  return tracer.startActiveSpan(name, { kind: api.SpanKind[kind], attributes }, (span) =>
    work(span).finally(() => span.end()),
  );
}

export function markFailed(span: Api.Span, type: string, message: string): void {
  span.setAttribute('error.type', type);
  span.setStatus({ code: openTelemetry()!.SpanStatusCode.ERROR, message });
}

/**
 * Records it on the request's span, or else on the active one. If those have ended, as they have for a background task,
 * it gets a span of its own, with this name.
 */
export function recordException(error: unknown, name: string, request?: object): void {
  const api = openTelemetry();
  if (!api) return;
  // Without the HTTP instrumentation, the request's span is the one that `@fastify/otel` makes.
  const ofPlugin = (request as { opentelemetry?(): { span?: Api.Span } } | undefined)?.opentelemetry?.().span;
  const open = [serverCall()?.span, ofPlugin, api.trace.getActiveSpan()].find((each) => each?.isRecording());
  const span = open ?? api.trace.getTracer(TRACER).startSpan(name);
  const { name: type = '_OTHER', stack } = (error ?? {}) as Partial<Error>;
  span.recordException({ name: type, message: messageOf(error), stack });
  markFailed(span, type, messageOf(error));
  if (!open) span.end();
}

/** The fields that OpenTelemetry specifies for the trace's context in logs of other formats. */
export function traceFields(): object | undefined {
  const api = openTelemetry();
  const span = api?.trace.getSpanContext(api.context.active());
  if (!span || !api!.isSpanContextValid(span)) return undefined;
  return { trace_id: span.traceId, span_id: span.spanId, trace_flags: span.traceFlags.toString(16).padStart(2, '0') };
}

export type { BackgroundTask } from '../http/response';
export type { StreamSource } from '../http/streams';
export { type CsvOptions, CsvResponse } from './csv';
export { ErrorResponse } from './error';
export type { ServerSentEvent } from './event-format';
export { type EventStreamOptions, EventStreamResponse } from './event-stream';
export { type FileOptions, FileResponse } from './file';
export { ImageResponse } from './image';
export { JsonResponse } from './json';
export { MessagePackResponse } from './message-pack';
export { NdjsonResponse } from './ndjson';
export { RedirectResponse } from './redirect';
export {
  empty,
  forbidden,
  jsonError,
  makeResponse,
  notFound,
  redirect,
  sendJson,
  stream,
  unauthorized,
} from './shortcuts';
export { StreamingResponse } from './streaming';
export { HtmlResponse, TextResponse } from './text';
export { type XmlOptions, XmlResponse } from './xml';
export { YamlResponse } from './yaml';

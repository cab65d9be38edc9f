import { App, type AppOptions, Compression, Cors, SecurityHeaders } from 'flintwork';
import { HealthController } from './health-controller';
import { NoteController } from './notes/note-controller';

/** A function, so that each test has an app of its own. */
export function createApp(options: AppOptions = {}): App {
  return new App({
    // An answer holds only the fields that its route declares.
    filterResponses: true,
    routes: [HealthController, NoteController],
    middleware: [
      new SecurityHeaders(),
      // The origins of the pages that may call this API, apart by commas.
      new Cors({ allowOrigins: (process.env.CORS_ORIGINS || 'http://localhost:5173').split(',') }),
      new Compression(),
    ],
    openapi: { title: '{{name}}', version: '0.1.0' },
    ...options,
  });
}

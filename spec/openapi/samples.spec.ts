import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createApp as createNotes } from '../../samples/notes/app';
import { createApp as createTasks } from '../../samples/tasks/app';
import { expectValid } from './support';

it('outside validators accept the documents of samples/tasks and samples/notes', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'notes-'));
  try {
    for (const app of [createTasks(), createNotes(folder)]) expectValid(await app.openapi());
  } finally {
    rmSync(folder, { recursive: true });
  }
});

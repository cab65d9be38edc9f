import { join } from 'node:path';
import { createApp } from './app';

// This file runs from .out/samples/notes.
const dataFolder = process.env.NOTES_DATA ?? join(__dirname, '../../notes-data');
const port = process.env.PORT ?? 3000;
const siteUrl = process.env.NOTES_URL ?? `http://localhost:${port}`;

void createApp(dataFolder, {}, siteUrl).listen({ port });

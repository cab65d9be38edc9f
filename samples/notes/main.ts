import { join } from 'node:path';
import { createApp } from './app';

// This file runs from .out/samples/notes.
const dataFolder = process.env.NOTES_DATA ?? join(__dirname, '../../notes-data');

void createApp(dataFolder).listen({ port: process.env.PORT ?? 3000 });

import { createApp } from './app';

void createApp().listen({ port: process.env.PORT ?? 3000 });

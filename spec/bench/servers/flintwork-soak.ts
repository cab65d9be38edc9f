import { setTimeout as sleep } from 'node:timers/promises';
import {
  Body,
  Cache,
  Context,
  Controller,
  Ctx,
  EventStreamResponse,
  Get,
  MemoryCache,
  Param,
  Post,
  StaticCache,
  Upload,
  UploadedFile,
} from 'flintwork';
import { site } from './flintwork-soak-site';
import { start } from './flintwork-start';

// Small, so that entries are evicted all the time.
const inEngine = new StaticCache({ maxBytes: 1024 * 1024, ttl: 2 });
const inMemory = new MemoryCache({ maxBytes: 1024 * 1024, ttl: 2 });
const versions = new Map<number, number>();

/** It reads the version and then takes a moment, so that invalidations overtake it. */
async function item(id: number) {
  const found = { id, version: versions.get(id) ?? 0, filler: 'x'.repeat(id * id * 20) };
  if (id % 2) await sleep(2);
  return found;
}

@Controller()
class SoakController {
  @Get('/static/:id') @Cache(inEngine) static(@Param('id') id: number) {
    return item(id);
  }
  @Get('/memory/:id') @Cache(inMemory) memory(@Param('id') id: number) {
    return item(id);
  }
  @Get('/plain/:id') plain(@Param('id') id: number) {
    return item(id);
  }

  @Post('/change/:id')
  async change(@Param('id') id: number) {
    const version = (versions.get(id) ?? 0) + 1;
    versions.set(id, version);
    await inEngine.invalidate({ pattern: `GET:/static/${id}?*` });
    await inEngine.invalidate({ key: `GET:/static/${id}` });
    await inMemory.invalidate({ pattern: `GET:/memory/${id}*` });
    return version;
  }

  @Post('/echo') echo(@Body() bytes: Buffer) {
    return bytes;
  }
  @Post('/upload') upload(@Upload('file') file: UploadedFile) {
    return file.stream();
  }

  @Get('/stream/:count')
  async *stream(@Param('count') count: number) {
    for (let index = 0; index < count; index++) yield Buffer.alloc(10_000, index);
  }

  @Get('/events', { responseClass: EventStreamResponse })
  async *events(@Ctx() { signal }: Context) {
    for (;;) yield { data: await sleep(5, 'tick', { signal }) };
  }
}

void start({ routes: [SoakController, ...site] });

import { readFileSync } from 'node:fs';
import { Cache, Controller, Get, StaticCache } from 'flintwork';
import { logToFile, start } from './flintwork-start';
import { fullStack } from './full-stack';

const products: unknown = JSON.parse(readFileSync(`${process.env.BENCH_FOLDER}/catalog.json`, 'utf8'));

@Controller()
class CatalogController {
  @Get('/catalog')
  @Cache(StaticCache)
  list() {
    return products;
  }
}

void start({ routes: [CatalogController], middleware: fullStack(), logger: logToFile() });

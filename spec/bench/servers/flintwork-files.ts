import { Include, StaticCache, StaticFiles } from 'flintwork';
import { logToFile, start } from './flintwork-start';

const assets = StaticFiles(`${process.env.BENCH_FOLDER}/public`, { cache: StaticCache });

void start({ routes: [Include('/assets', { app: assets })], logger: logToFile() });

import { App, Injectable, StaticCache } from 'flintwork';

@Injectable()
export class TagCache {
  constructor(
    private readonly app: App,
    private readonly cache: StaticCache,
  ) {}

  async invalidate(): Promise<void> {
    // A pattern, since each query string that a client adds has a key of its own.
    await this.cache.invalidate({ pattern: `GET:${this.app.pathFor('TagController.list')}*` });
  }
}

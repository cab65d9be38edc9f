import { App, Injectable, StaticCache } from 'flintwork';

@Injectable()
export class TagCache {
  constructor(
    private readonly app: App,
    private readonly cache: StaticCache,
  ) {}

  async invalidate(): Promise<void> {
    await this.cache.invalidate({ key: `GET:${this.app.pathFor('TagController.list')}` });
  }
}

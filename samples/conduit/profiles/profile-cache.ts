import { Injectable, StaticCache } from 'flintwork';

export const PROFILES = 'profiles';

@Injectable()
export class ProfileCache {
  constructor(private readonly cache: StaticCache) {}

  /** Gives the result of a change, once no profile from before it can be served. */
  async after<T>(change: Promise<T>): Promise<T> {
    const result = await change;
    await this.cache.invalidate({ tags: [PROFILES] });
    return result;
  }
}

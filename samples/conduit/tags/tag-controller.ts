import { Cache, Controller, Get, StaticCache } from 'flintwork';
import { TagsResponse } from './responses';
import { TagRepository } from './tag-repository';

@Controller('/tags', { tags: ['Tags'] })
export class TagController {
  constructor(private readonly tags: TagRepository) {}

  // Every home page asks for this, it is the same for all, and it reads a whole table. TagCache keeps it fresh.
  @Get('', { summary: 'List the tags in use', returns: TagsResponse })
  @Cache(StaticCache, { ignoreQuery: true })
  list(): TagsResponse {
    return { tags: this.tags.inUse() };
  }
}

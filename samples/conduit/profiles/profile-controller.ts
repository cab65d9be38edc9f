import { Cache, Controller, CurrentUser, Delete, Get, Param, Post, StaticCache } from 'flintwork';
import { failures } from '../shared/errors';
import { SignedIn } from '../shared/signed-in';
import { Member, type Viewer } from '../users/member';
import { ProfileCache, PROFILES } from './profile-cache';
import { ProfileService } from './profile-service';
import { ProfileResponse } from './responses';

@Controller('/:username', { tags: ['Profiles'] })
export class ProfileController {
  constructor(
    private readonly profiles: ProfileService,
    private readonly cache: ProfileCache,
  ) {}

  // Each viewer has its own entry. The engine answers a token that was accepted in the last ten seconds.
  @Get('', { summary: 'Show a profile', returns: ProfileResponse, responses: failures(401, 404) })
  @Cache(StaticCache, { ttl: 300, recheckAfter: 10, tags: [PROFILES] })
  async show(@Param('username') username: string, @CurrentUser() viewer: Viewer): Promise<ProfileResponse> {
    return { profile: await this.profiles.show(username, viewer) };
  }

  @Post('/follow', { summary: 'Follow', status: 200, returns: ProfileResponse, responses: failures(401, 404, 422) })
  @SignedIn
  async follow(@Param('username') username: string, @CurrentUser() member: Member): Promise<ProfileResponse> {
    return { profile: await this.cache.after(this.profiles.follow(username, member)) };
  }

  @Delete('/follow', { summary: 'Stop following', returns: ProfileResponse, responses: failures(401, 404) })
  @SignedIn
  async unfollow(@Param('username') username: string, @CurrentUser() member: Member): Promise<ProfileResponse> {
    return { profile: await this.cache.after(this.profiles.unfollow(username, member)) };
  }
}

import { Controller, CurrentUser, Delete, Get, Param, Post } from 'flintwork';
import { failures } from '../shared/errors';
import { SignedIn } from '../shared/signed-in';
import { Member, type Viewer } from '../users/member';
import { ProfileService } from './profile-service';
import { ProfileResponse } from './responses';

@Controller('/:username', { tags: ['Profiles'] })
export class ProfileController {
  constructor(private readonly profiles: ProfileService) {}

  @Get('', { summary: 'Show a profile', returns: ProfileResponse, responses: failures(401, 404) })
  async show(@Param('username') username: string, @CurrentUser() viewer: Viewer): Promise<ProfileResponse> {
    return { profile: await this.profiles.show(username, viewer) };
  }

  @Post('/follow', { summary: 'Follow', status: 200, returns: ProfileResponse, responses: failures(401, 404, 422) })
  @SignedIn
  async follow(@Param('username') username: string, @CurrentUser() member: Member): Promise<ProfileResponse> {
    return { profile: await this.profiles.follow(username, member) };
  }

  @Delete('/follow', { summary: 'Stop following', returns: ProfileResponse, responses: failures(401, 404) })
  @SignedIn
  async unfollow(@Param('username') username: string, @CurrentUser() member: Member): Promise<ProfileResponse> {
    return { profile: await this.profiles.unfollow(username, member) };
  }
}

import { createHash } from 'node:crypto';
import { Exclude, Transform, Type } from 'class-transformer';
import { ValidateNested } from 'class-validator';
import type { AppOptions, RouteOptions } from 'flintwork';
import { serveOne } from '../support/answering';
import { LEVEL, onBothEngines } from '../support/serve';

const hash = (text: string) => createHash('sha256').update(text).digest('hex');

class Member {
  @Transform(({ value }) => hash(value)) email: string;
  @Exclude() password: string;
}
class Team {
  @Type(() => Member) members: Member[];
}

onBothEngines('a field that is not hidden as it reads', (serve) => {
  async function sentTwice(value: unknown, route: RouteOptions, app?: AppOptions) {
    const client = await serveOne(serve, () => value, route, app);
    await client.get('/');
    const body = (await client.get('/')).json();
    return { body, warnings: client.logged(LEVEL.warn).map(({ msg }) => msg) };
  }
  const row = { email: 'ada@example.com' };
  const skipOf = (field: string) => expect.stringMatching(`sent ${field} without its @Transform.*Return an instance`);

  it('is warned of if it has @ValidateNested and no class, at any depth', async () => {
    class Untyped {
      @ValidateNested({ each: true }) members: Member[];
      @ValidateNested() lead: Member | string;
      @ValidateNested() reflected: Member;
      @ValidateNested({ each: true }) @Type(() => Member) typed: Member[];
    }
    class Outer {
      @Type(() => Untyped) inner: Untyped;
    }
    const { warnings } = await sentTwice([], { returns: [Outer], filterResponses: true });
    expect(warnings).toEqual([
      expect.stringContaining('Untyped.members has @ValidateNested but no @Type'),
      expect.stringContaining('Untyped.lead has @ValidateNested but no @Type'),
    ]);
  });

  it.each<[string, unknown, RouteOptions, AppOptions?]>([
    ['a row', row, { returns: Member }],
    ['a list', [row, row], { returns: [Member] }],
    ['a nested row', { members: [row] }, { returns: Team }],
    ['an app with encoders', row, { returns: Member }, { encoders: [{ matches: () => false, encode: String }] }],
  ])('is warned of once if its transform is skipped, in %s', async (_, value, route, app = {}) => {
    expect(await sentTwice(value, route, app)).toEqual({ body: value, warnings: [skipOf('Member.email')] });
  });

  it('is warned of in a wrapper, and if the transform throws or lacks its source', async () => {
    class Post {
      @Transform(({ obj }) => obj.author?.name) writer: string;
      @Transform(({ value }) => value.trim()) flag: boolean;
    }
    const post = await sentTwice({ writer: 'ada', flag: true }, { returns: Post, filterResponses: true });
    expect(post.warnings).toEqual([skipOf('Post.writer'), skipOf('Post.flag')]);
    expect((await sentTwice({ rows: [row] }, { returns: Member })).warnings).toContainEqual(skipOf('Member.email'));
  });

  it('is not warned of if the transform runs', async () => {
    const hashed = { body: { email: hash(row.email) }, warnings: [] };
    expect(await sentTwice(Object.assign(new Member(), row), { returns: Member })).toEqual(hashed);
    expect(await sentTwice(row, { returns: Member, filterResponses: true })).toEqual(hashed);
  });
});

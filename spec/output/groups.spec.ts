import { Exclude, Expose, Transform, Type } from 'class-transformer';
import * as fw from 'flintwork';
import { type AppOptions, Controller, Get, Include, OmitType, PageType, PickType } from 'flintwork';
import { expectValid } from '../openapi/support';
import { onBothEngines, serveApp, startError } from '../support/serve';

class Address {
  city = 'Rome';
}

class Member {
  id = 1;
  @Expose({ groups: ['me'], name: 'mail' }) email = 'EMAIL';
  @Expose({ groups: ['staff'] }) notes = 'NOTES';
  @Exclude() @Expose({ groups: ['me'] }) password = 'PASSWORD';
  @Transform(({ options }) => `masked for ${options.groups}`, { groups: ['staff'] }) card = '1234';
  @Type(() => Address) address = new Address();
}

class Team {
  @Type(() => Member) members: Member[] = [new Member()];
}

class Contact extends OmitType(PickType(Member, ['email', 'notes', 'password', 'card']), ['notes']) {}

@Controller()
class Members {
  @Get('/instance') instance() {
    return { deep: [new Team()] };
  }

  @Get('/row', { returns: Team }) row() {
    return { members: [{ ...new Member() }] };
  }

  @Get('/page', { returns: PageType(Member) }) page() {
    return { items: [{ ...new Member() }], total: 1 };
  }

  @Get('/copy') copy() {
    return { member: new Member(), toJSON: () => ({ moved: { ...new Member() } }) };
  }

  @Get('/wrapped', { returns: Member, filterResponses: false }) wrapped() {
    return { rows: [{ ...new Member() }] };
  }

  @Get('/derived', { returns: Contact }) derived() {
    return { ...new Member() };
  }

  @Get('/format/:name') format(@fw.Param('name') name: string) {
    const member = new Member();
    return new fw[`${name}Response`](name === 'EventStream' ? [{ data: member }] : [member]);
  }

  @Get('/none', { responseGroups: [] }) none() {
    return new Member();
  }
}

const routes = [
  Include('/me', { routes: [Members], responseGroups: ['me'] }),
  Include('/staff', { routes: [Members], responseGroups: ['staff'] }),
  Include('/all', { routes: [Members] }),
];
const FORMATS = ['Xml', 'Yaml', 'Csv', 'Ndjson', 'MessagePack', 'EventStream'].map((name) => `format/${name}`);

onBothEngines('responseGroups', (serve) => {
  it.each<AppOptions>([{}, { filterResponses: true }, { encoders: [{ matches: () => false, encode: String }] }])(
    "shows a route its own groups, and never another's, with %j",
    async (options) => {
      const client = await serve({ routes, ...options });
      const marks = async (path: string) =>
        (await client.get(path)).text.match(/EMAIL|NOTES|PASSWORD|masked for \w+f/g) ?? [];
      for (const path of ['instance', 'row', 'page', 'copy', 'wrapped', 'derived', ...FORMATS]) {
        const sent = [await marks(`/me/${path}`), await marks(`/all/${path}`), await marks(`/staff/${path}`)];
        const ofStaff = path === 'derived' ? ['masked for staff'] : ['NOTES', 'masked for staff'];
        expect([path, ...sent]).toEqual([path, ['EMAIL'], [], ofStaff]);
      }
      expect((await client.get('/me/none')).json()).toEqual({ id: 1, card: '1234', address: { city: 'Rome' } });
    },
  );
});

it('gives OpenAPI a schema for each class that the groups change', async () => {
  const client = await serveApp({ routes, openapi: { title: 'T', version: '1' } });
  const document = JSON.parse((await client.get('/openapi.json')).text);
  await expectValid(document);
  const { schemas } = document.components;
  const bodyOf = (path: string) => document.paths[path].get.responses[200].content['application/json'].schema.$ref;
  expect(['/me/row', '/all/row'].map((path) => bodyOf(path).split('/').pop())).toEqual(['TeamMe', 'Team']);
  expect(schemas.TeamMe.properties.members.items.$ref).toMatch(/MemberMe$/);
  expect(Object.keys(schemas.MemberMe.properties)).toEqual(['id', 'mail', 'card', 'address']);
  expect(Object.keys(schemas.Member.properties)).toEqual(['id', 'card', 'address']);
  expect(schemas.MemberMe.properties.address.$ref).toMatch(/Address$/);
});

it('refuses what is no list of names', async () => {
  expect((await startError(() => ({ responseGroups: 'me' as never }))).message).toContain('a list of names');
});

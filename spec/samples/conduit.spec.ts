import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { App } from 'flintwork';
import { createTestClient, type TestClient } from 'flintwork/testing';
import { SqliteUserStore } from 'flintwork/users';
import { createApp } from '../../samples/conduit/app';
import type { Article, ArticleResponse, ArticlesResponse } from '../../samples/conduit/articles/responses';
import type { CommentResponse, CommentsResponse } from '../../samples/conduit/comments/responses';
import { Database } from '../../samples/conduit/shared/database';
import { sql } from '../../samples/conduit/shared/sql';
import type { UserResponse } from '../../samples/conduit/users/responses';
import { expectValid, schemaChecker } from '../openapi/support';
import { ENGINES } from '../support/engines';
import { folderWith } from '../support/folders';

const PASSWORD = 'an analytical engine';
const DRAFT = { title: 'Notes on the engine', description: 'A sketch', body: 'It weaves algebra.' };
const running: App[] = [];

afterEach(async () => {
  jest.restoreAllMocks();
  await Promise.all(running.splice(0).map((app) => app.close()));
});

class Caller {
  constructor(
    readonly client: TestClient,
    readonly token?: string,
  ) {}

  send(method: string, path: string, json?: object) {
    const headers = this.token ? { authorization: `Token ${this.token}` } : {};
    return this.client.request(method, `/api${path}`, { json, headers });
  }

  async ok<Body>(method: string, path: string, json?: object): Promise<Body> {
    const response = await this.send(method, path, json);
    if (response.status >= 300) throw new Error(`${method} ${path} gave ${response.status}: ${response.text}`);
    return (response.status === 204 ? undefined : response.json()) as Body;
  }

  /** Gives the status and the messages. */
  async refused(method: string, path: string, json?: object) {
    const response = await this.send(method, path, json);
    return [response.status, (response.json() as { errors: unknown }).errors];
  }

  async signUp(username: string): Promise<Caller> {
    const user = { username, email: `${username}@example.org`, password: PASSWORD };
    return new Caller(this.client, (await this.ok<UserResponse>('POST', '/users', { user })).user.token);
  }

  async publish(values: object = {}): Promise<Article> {
    return (await this.ok<ArticleResponse>('POST', '/articles', { article: { ...DRAFT, ...values } })).article;
  }

  /** Gives the total, then the titles on the page. */
  async titles(path: string) {
    const { articles, articlesCount } = await this.ok<ArticlesResponse>('GET', path);
    return [articlesCount, ...articles.map(({ title }) => title)];
  }
}

describe.each(ENGINES)('samples/conduit (%s engine)', (engine) => {
  async function open(data: string) {
    const app = createApp(data, { engine, logger: false });
    running.push(app);
    return new Caller(await createTestClient(app));
  }

  async function start(data = folderWith({})) {
    const guest = await open(data);
    return { app: guest.client.app, guest, ada: await guest.signUp('ada') };
  }

  it('keeps accounts, tokens and articles over a restart', async () => {
    const data = folderWith({});
    const { app, ada } = await start(data);
    const article = await ada.publish({ tagList: ['z', 'a'] });
    await app.close();

    const again = new Caller((await open(data)).client, ada.token);
    expect(await again.ok('GET', `/articles/${article.slug}`)).toEqual({ article });
    expect(article.tagList).toEqual(['z', 'a']);
    expect(statSync(join(data, 'signing-key')).mode & 0o777).toBe(0o600);
  });

  it('caches the tags until an article changes them', async () => {
    const { app, guest, ada } = await start();
    async function expectTags(tags: string[]) {
      for (const [path, source] of Object.entries({ '/tags': 'MISS', '/tags?fresh=1': 'HIT' })) {
        const response = await guest.send('GET', path);
        expect([response.headers['x-cache'], response.json()]).toEqual([source, { tags }]);
      }
      for (const path of ['/tags/', '/%74ags']) expect(await guest.ok('GET', path)).toEqual({ tags });
    }
    await expectTags([]);
    const { slug } = await ada.publish({ tagList: ['cafe\u0301', ' café ', 'looms'] });
    await expectTags(['café', 'looms']);
    await ada.ok('PUT', `/articles/${slug}`, { article: { tagList: ['cards'] } });
    await expectTags(['cards']);
    await ada.ok('DELETE', `/articles/${slug}`);
    await expectTags([]);
    // No guard stands before the route, or the engine could not answer by itself.
    expect(app.stats().directHits).toBeGreaterThan(0);
  });

  it('filters and pages articles, and feeds them to followers', async () => {
    const { guest, ada } = await start();
    const bob = await guest.signUp('bob');
    await ada.publish({ title: 'One', tagList: ['looms'] });
    await bob.publish({ title: 'Two', tagList: ['looms'] });
    await ada.publish({ title: 'Three' });
    await bob.ok('POST', '/articles/one/favorite');

    expect(await guest.titles('/articles?limit=1&offset=1')).toEqual([3, 'Two']);
    expect(await guest.titles('/articles?tag=looms')).toEqual([2, 'Two', 'One']);
    expect(await guest.titles('/articles?tag=looms&author=ADA')).toEqual([1, 'One']);
    expect(await guest.titles('/articles?favorited=bob')).toEqual([1, 'One']);
    expect(await guest.titles('/articles?author=nobody')).toEqual([0]);

    const profile = { username: 'ada', bio: null, image: null };
    expect(await bob.ok('POST', '/profiles/ada/follow')).toEqual({ profile: { ...profile, following: true } });
    expect(await guest.ok('GET', '/profiles/ada')).toEqual({ profile: { ...profile, following: false } });
    const { articles } = await bob.ok<ArticlesResponse>('GET', '/articles/feed');
    expect(articles).toMatchObject([
      { title: 'Three', favorited: false, author: { following: true } },
      { title: 'One', favorited: true, favoritesCount: 1 },
    ]);
    expect(articles[0]).not.toHaveProperty('body');
    expect(await bob.ok('DELETE', '/profiles/ada/follow')).toEqual({ profile: { ...profile, following: false } });
    expect(await bob.titles('/articles/feed')).toEqual([0]);
  });

  it('makes as many queries for a long list as for a short one', async () => {
    const { guest, ada } = await start();
    for (const author of [ada, await guest.signUp('bob'), ada]) await author.publish({ tagList: ['a', 'b'] });
    const spies = [jest.spyOn(Database.prototype, 'all'), jest.spyOn(SqliteUserStore.prototype, 'find')];
    async function queriesFor(limit: number) {
      spies.forEach((spy) => spy.mockClear());
      expect(await guest.titles(`/articles?limit=${limit}`)).toHaveLength(limit + 1);
      return spies.map((spy) => spy.mock.calls.length);
    }
    expect(await queriesFor(1)).toEqual([3, 1]);
    expect(await queriesFor(3)).toEqual([3, 1]);
  });

  it('lets only its author change a thing', async () => {
    const { guest, ada } = await start();
    const bob = await guest.signUp('bob');
    const [path, other] = [await ada.publish(), await ada.publish()].map(({ slug }) => `/articles/${slug}`);
    const { comment } = await bob.ok<CommentResponse>('POST', `${path}/comments`, { comment: { body: 'Bravo' } });

    for (const [method, json] of [['PUT', { article: { body: 'Mine' } }], ['DELETE']] as const) {
      expect(await bob.refused(method, path, json)).toEqual([403, { article: ['forbidden'] }]);
      expect(await guest.refused(method, path, json)).toEqual([401, { token: ['is missing'] }]);
    }
    expect(await ada.refused('DELETE', `${path}/comments/${comment.id}`)).toEqual([403, { comment: ['forbidden'] }]);
    expect(await bob.refused('DELETE', `${other}/comments/${comment.id}`)).toEqual([404, { comment: ['not found'] }]);
    expect(await guest.ok<CommentsResponse>('GET', `${path}/comments`)).toEqual({ comments: [comment] });
    await ada.ok('DELETE', path);
    expect(await guest.refused('GET', `${path}/comments`)).toEqual([404, { article: ['not found'] }]);
    expect(guest.client.app.resolve(Database).all(sql`SELECT id FROM comments`)).toEqual([]);
  });

  it('changes an account, but grants no rights and renews no token', async () => {
    const { guest, ada } = await start();
    const password = 'a difference engine';
    const user = { username: 'a/b c', password, bio: '', isActive: false };
    const account = { username: 'a/b c', email: 'ada@example.org', bio: null, image: null, token: ada.token };
    expect(await ada.ok('PUT', '/user', { user })).toEqual({ user: account });
    expect(await ada.ok('GET', '/user')).toEqual({ user: account });
    expect(await guest.ok('GET', '/profiles/a%2Fb%20c')).toMatchObject({ profile: { username: 'a/b c' } });

    const stale = new Caller(guest.client, 'a.b.c');
    const signIn = (password: string) =>
      ['POST', '/users/login', { user: { email: account.email, password } }] as const;
    expect(await stale.refused('GET', '/user')).toEqual([401, { token: ['is invalid'] }]);
    expect(await stale.refused(...signIn(PASSWORD))).toEqual([401, { credentials: ['invalid'] }]);
    expect(await stale.refused(...signIn(''))).toEqual([422, { password: ["can't be blank"] }]);
    expect((await stale.send(...signIn(password))).status).toBe(200);
  });

  it("words every failure in RealWorld's format", async () => {
    const { app, guest, ada } = await start();
    const user = { username: 'bob', email: 'bob@example.org', password: PASSWORD };
    const signUp = (values: object) => guest.refused('POST', '/users', { user: { ...user, ...values } });
    for (const field of Object.keys(user)) {
      for (const blank of ['', null, undefined])
        expect(await signUp({ [field]: blank })).toEqual([422, { [field]: ["can't be blank"] }]);
      for (const blank of ['', null])
        expect(await ada.refused('PUT', '/user', { user: { [field]: blank } })).toEqual([
          422,
          { [field]: ["can't be blank"] },
        ]);
    }
    expect(await signUp({ password: 'seven 7' })).toEqual([422, { password: [expect.stringContaining('8')] }]);
    expect(await signUp({ username: 'ADA' })).toEqual([409, { username: ['has already been taken'] }]);
    expect(await signUp({ email: 'ada@example.org' })).toEqual([409, { email: ['has already been taken'] }]);
    expect(await ada.refused('POST', '/profiles/bob/follow')).toEqual([404, { profile: ['not found'] }]);
    expect(await ada.refused('POST', '/profiles/ada/follow')).toEqual([422, { profile: ['is your own'] }]);
    expect(await guest.refused('GET', '/nowhere')).toEqual([404, { request: ['Not Found'] }]);
    jest.spyOn(app.resolve(Database), 'all').mockImplementation(() => {
      throw new Error('a secret');
    });
    expect(await guest.refused('GET', '/articles')).toEqual([500, { server: ['failed'] }]);
  });

  it('refuses text that SQLite would change, and finds nothing by it', async () => {
    const { app, guest, ada } = await start();
    const { slug } = await ada.publish({ tagList: ['looms'] });
    const problems = ['must not contain NUL or a lone surrogate'];
    for (const text of ['a\0b', 'a\ud800b']) {
      for (const [field, value] of Object.entries({ title: text, description: text, body: text, tagList: [text] }))
        for (const [method, path] of Object.entries({ POST: '/articles', PUT: `/articles/${slug}` }))
          expect(await ada.refused(method, path, { article: { ...DRAFT, [field]: value } })).toEqual([
            422,
            { [field]: problems },
          ]);
      const comment = { body: text };
      expect(await ada.refused('POST', `/articles/${slug}/comments`, { comment })).toEqual([422, { body: problems }]);
      for (const field of ['username', 'email', 'bio', 'image', 'password'])
        expect((await ada.send('PUT', '/user', { user: { [field]: `${text}@example.org` } })).status).toBe(422);
      expect(() => app.resolve(Database).run(sql`UPDATE articles SET body = ${text}`)).toThrow('cannot be stored');
    }
    for (const path of [`/articles/${slug}%00x`, '/profiles/ada%00x'])
      expect((await guest.send('GET', path)).status).toBe(404);
    for (const query of ['tag=looms%00x', 'author=ada%00x', "tag=' OR ''='"])
      expect(await guest.titles(`/articles?${query}`)).toEqual([0]);
  });

  it('tidies a pasted title, and keeps a body as it was sent', async () => {
    const { ada } = await start();
    const body = '    code\r\n\tcafe\u0301 😀\n';
    expect(await ada.publish({ title: ' Cafe\u0301 ', body })).toMatchObject({ title: 'Café', slug: 'café', body });
    for (const title of ['a\nb', '\x1b[32ma'])
      expect(await ada.refused('POST', '/articles', { article: { ...DRAFT, title } })).toEqual([
        422,
        { title: ['must be one line, without control characters'] },
      ]);
  });

  it('takes huge numbers, or says what is wrong with them', async () => {
    const { guest, ada } = await start();
    const { slug } = await ada.publish();
    expect(await guest.titles(`/articles?offset=${Number.MAX_SAFE_INTEGER}`)).toEqual([1]);
    for (const query of ['offset=1e300', `offset=${'9'.repeat(30)}`, 'offset=-1', 'limit=0', 'limit=101', 'limit=1.5'])
      expect([query, ...(await guest.refused('GET', `/articles?${query}`))]).toEqual([
        query,
        422,
        { [query.split('=')[0]]: [expect.any(String)] },
      ]);
    expect((await ada.send('DELETE', `/articles/${slug}/comments/${Number.MAX_SAFE_INTEGER}`)).status).toBe(404);
  });

  it('gives every title a slug of its own that leads back to it', async () => {
    const { guest, ada } = await start();
    const titles = ['Same', 'Same', 'same!', 'Feed', '???', '../..', 'Ünï/cödé', '𠮷'.repeat(200)];
    const articles = await Promise.all(titles.map((title) => ada.publish({ title })));
    expect(new Set(articles.map(({ slug }) => slug)).size).toBe(titles.length);
    for (const article of articles)
      expect(await guest.ok('GET', `/articles/${encodeURIComponent(article.slug)}`)).toEqual({ article });

    const rename = async (slug: string, title: string) =>
      (await ada.ok<ArticleResponse>('PUT', `/articles/${slug}`, { article: { title } })).article.slug;
    expect(await rename('same', 'Other')).toBe('other');
    expect(await rename('other', 'OTHER!')).toBe('other');
  });

  it('counts concurrent favourites once for each user', async () => {
    const { guest, ada } = await start();
    const fans = [ada, await guest.signUp('bob')];
    const path = `/articles/${(await ada.publish()).slug}`;
    for (const [method, favoritesCount] of Object.entries({ POST: 2, DELETE: 0 })) {
      await Promise.all(Array.from({ length: 20 }, (_, index) => fans[index % 2].ok(method, `${path}/favorite`)));
      expect(await ada.ok('GET', path)).toMatchObject({ article: { favoritesCount, favorited: method === 'POST' } });
    }
  });

  it('has a valid OpenAPI document, which its answers fit', async () => {
    const { app, ada } = await start();
    const document = await app.openapi();
    expectValid(document);
    const { slug } = await ada.publish({ tagList: ['looms'] });
    await ada.ok('POST', `/articles/${slug}/comments`, { comment: { body: 'A note' } });
    const compile = schemaChecker(document);
    const reads = [
      '/user',
      '/tags',
      '/profiles/{username}',
      '/articles',
      '/articles/{slug}',
      '/articles/{slug}/comments',
    ];
    for (const path of reads) {
      const operation = `/paths/${`/api${path}`.replaceAll('/', '~1')}/get`;
      const fits = compile(`${operation}/responses/200/content/application~1json/schema`);
      const body = await ada.ok('GET', path.replace('{slug}', slug).replace('{username}', 'ada'));
      expect([path, fits(body), fits({})]).toEqual([path, true, false]);
    }
  });
});

import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { App } from 'flintwork';
import { createTestClient, type TestClient } from 'flintwork/testing';
import { Users } from 'flintwork/users';
import type { Browser, Page } from 'playwright-core';
import { createApp } from '../../samples/notes/app';
import { BROWSER_TIMEOUT_MS, launchBrowser } from '../support/browser';
import { ENGINES } from '../support/engines';
import { folderWith } from '../support/folders';

jest.setTimeout(BROWSER_TIMEOUT_MS);

const ada = { username: 'ada', email: 'ada@example.org', password: 'an analytical engine' };
const running: App[] = [];
let browser: Browser;

beforeAll(async () => void (browser = await launchBrowser()));
afterAll(() => browser?.close());
afterEach(async () => {
  await Promise.all(browser.contexts().map((context) => context.close()));
  await Promise.all(running.splice(0).map((app) => app.close()));
});

/** Fills in fields by their labels, presses a button or link, and gives the status of the page that loads. */
async function press(page: Page, name: string, fields: Record<string, string> = {}): Promise<number | undefined> {
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
  const control = page.getByRole('button', { name, exact: true }).or(page.getByRole('link', { name, exact: true }));
  const [response] = await Promise.all([page.waitForNavigation(), control.click()]);
  return response?.status();
}

const signUp = (page: Page) => press(page, 'Sign up', { Username: 'ada', Email: ada.email, Password: ada.password });
const texts = (page: Page, selector: string) => page.locator(selector).allTextContents();

/** Posts a form with the token of the page at `from`. */
async function submit(client: TestClient, from: string, to: string, fields: Record<string, string> = {}) {
  const [, _csrf] = /name="_csrf" value="([^"]+)"/.exec((await client.get(from)).text)!;
  return client.post(to, { form: { ...fields, _csrf } });
}

describe.each(ENGINES)('samples/notes (%s engine)', (engine) => {
  async function start(data = folderWith({})) {
    const logs: Record<string, string>[] = [];
    const stream = { write: (line: string) => void logs.push(JSON.parse(line)) };
    const app = createApp(data, { engine, logger: { stream } }, 'https://notes.example');
    running.push(app);
    return Object.assign(await createTestClient(app), { logs });
  }

  it('takes Chromium through sign-up, notes, sign-out and sign-in', async () => {
    const { url } = await start();
    // Without the site's policy, so that only escaping stands between a note and the page.
    const page = await browser.newPage({ bypassCSP: true });
    await page.goto(`${url}/notes/new`);
    expect(page.url()).toBe(`${url}/sign-in?next=%2Fnotes%2Fnew`);
    expect(await page.evaluate('getComputedStyle(document.body).margin')).toBe('0px');

    await press(page, 'Create an account');
    expect(await press(page, 'Sign up', { Username: 'ada', Email: '"><b>ada', Password: 'short' })).toBe(400);
    expect(await texts(page, '.error')).toEqual([
      expect.stringContaining('email address'),
      expect.stringContaining('password of 10'),
    ]);
    expect([await page.inputValue('#email'), await page.inputValue('#password')]).toEqual(['"><b>ada', '']);
    await signUp(page);
    expect(page.url()).toBe(`${url}/notes/new`);

    const script = '</textarea><script>window.ran = true</script>';
    expect(await press(page, 'Save note', { Title: '  ', Text: script })).toBe(400);
    expect(await texts(page, '.error')).toEqual([expect.stringContaining('Give the note a title')]);
    expect(await page.inputValue('#text')).toBe(script);
    await press(page, 'Save note', { Title: '<i>"Plans"</i>' });
    expect(await texts(page, '[role=status], .note h2, .note p')).toEqual(['Note saved.', '<i>"Plans"</i>', script]);
    expect(await page.evaluate('[window.ran, document.scripts.length, document.cookie]')).toEqual([undefined, 0, '']);
    await page.reload();
    expect(await texts(page, '[role=status]')).toEqual([]);

    await press(page, 'Sign out');
    await page.goto(`${url}/?from=bookmark`);
    expect(await press(page, 'Sign in', { Email: ada.email, Password: 'not the password' })).toBe(400);
    expect(await texts(page, '[role=alert]')).toEqual(['The email or the password is wrong.']);
    await press(page, 'Sign in', { Password: ada.password });
    expect(page.url()).toBe(`${url}/?from=bookmark`);

    await press(page, 'Delete <i>"Plans"</i>');
    expect(await texts(page, '[role=status], h2')).toEqual(['Note deleted.', 'No notes yet']);
  });

  it('takes Chromium through the reset of a forgotten password', async () => {
    const client = await start();
    await submit(client, '/sign-up', '/sign-up', ada);
    const page = await browser.newPage();
    async function askForLink(Email: string): Promise<string> {
      await page.goto(client.url);
      await press(page, 'Forgot your password?');
      await press(page, 'Send me a link', { Email });
      return page.content();
    }
    expect(await askForLink('nobody@example.org')).toBe(await askForLink('ADA@example.org'));
    const mails = client.logs.filter(({ link }) => link);
    expect(mails).toMatchObject([{ to: ada.email, link: expect.stringMatching(/^https:\/\/notes\.example\/reset-/) }]);
    const link = mails[0].link.replace('https://notes.example', client.url);

    expect((await page.goto(link))?.headers()['referrer-policy']).toBe('no-referrer');
    expect(await press(page, 'Save password', { 'New password': 'short' })).toBe(400);
    expect(await texts(page, '.error')).toEqual([expect.stringContaining('password of 10')]);
    await press(page, 'Save password', { 'New password': 'a difference engine' });
    expect(await texts(page, '.account span, [role=status]')).toEqual(['ada', expect.stringContaining('changed')]);
    expect((await client.get('/')).headers.location).toBe('/sign-in?next=%2F');

    await press(page, 'Sign out');
    await page.goto(link);
    expect(await press(page, 'Save password', { 'New password': 'a second attempt' })).toBe(400);
    expect(await texts(page, 'h1')).toEqual(['That link no longer works']);
    await page.goto(client.url);
    expect(await press(page, 'Sign in', { Email: ada.email, Password: ada.password })).toBe(400);
    await press(page, 'Sign in', { Password: 'a difference engine' });
    expect(await texts(page, 'h1')).toEqual(['Your notes']);
    const token = new URL(link).searchParams.get('token')!;
    expect(client.logs.filter((line) => JSON.stringify(line).includes(token))).toEqual(mails);
  });

  it('refuses a form that Chromium sends without its token', async () => {
    const { url } = await start();
    const page = await browser.newPage();
    await page.goto(`${url}/sign-up?next=/notes/new`);
    await signUp(page);
    await page.locator('main [name=_csrf]').evaluate((field) => field.remove());
    expect(await press(page, 'Save note', { Title: 'Unsigned' })).toBe(403);
    expect(await texts(page, 'h1')).toEqual(['That form has expired']);
    await press(page, 'Back to your notes');
    expect(await texts(page, 'h2')).toEqual(['No notes yet']);
  });

  it('keeps users, notes and sessions over a restart', async () => {
    const data = folderWith({});
    const first = await start(data);
    const page = await browser.newPage();
    await page.goto(`${first.url}/sign-up?next=/notes/new`);
    await signUp(page);
    await press(page, 'Save note', { Title: 'Kept' });
    await page.goto('about:blank');
    await first.close();

    await page.goto((await start(data)).url);
    expect(await texts(page, '.note h2')).toEqual(['Kept']);
    await press(page, 'Sign out');
    await press(page, 'Sign in', { Email: ada.email, Password: ada.password });
    expect(await texts(page, '.note h2')).toEqual(['Kept']);
    expect(statSync(join(data, 'secret')).mode & 0o777).toBe(0o600);
  });

  it("shows a taken email, stays on the site, and keeps one user's notes from another", async () => {
    const client = await start();
    await submit(client, '/sign-up', '/sign-up', ada);
    await submit(client, '/', '/notes/new', { title: 'Private' });
    expect((await submit(client, '/', '/notes/new', { title: 'a\0b' })).status).toBe(400);
    const adas = client.cookies.get('notes')!;
    client.cookies.clear();

    const taken = await submit(client, '/sign-up', '/sign-up', { ...ada, username: 'bo', email: 'ADA@example.org' });
    expect([taken.status, taken.text]).toEqual([400, expect.stringContaining('That email is already taken.')]);
    const bo = { ...ada, username: 'bo', email: 'bo@example.org', isSuperuser: 'true' };
    expect((await submit(client, '/sign-up', '/sign-up?next=//example.org', bo)).headers.location).toBe('/');
    expect(await client.app.resolve(Users).findByUsername('bo')).toMatchObject({ isSuperuser: false });
    expect((await client.get('/')).text).not.toContain('Private');
    expect((await submit(client, '/', '/notes/1/delete')).status).toBe(404);

    client.cookies.set('notes', adas);
    expect((await client.get('/')).text).toContain('/notes/1/delete');
  });

  it('ends a session when the password changes', async () => {
    const client = await start();
    await submit(client, '/sign-up', '/sign-up', ada);
    expect((await client.get('/')).status).toBe(200);
    const users = client.app.resolve(Users);
    await users.setPassword((await users.findByEmail(ada.email))!, 'a difference engine');
    expect((await client.get('/')).headers.location).toBe('/sign-in?next=%2F');
  });

  it('ends a copy of the cookie at sign-out', async () => {
    const client = await start();
    await submit(client, '/sign-up', '/sign-up', ada);
    const copy = client.cookies.get('notes')!;
    await submit(client, '/', '/sign-out');
    client.cookies.set('notes', copy);
    expect((await client.get('/')).headers.location).toBe('/sign-in?next=%2F');
  });

  it('tries five wrong passwords and no more, and a reset still lets the owner in', async () => {
    const client = await start();
    await client.app.resolve(Users).createUser(ada);
    const signIn = (password: string) => submit(client, '/sign-in', '/sign-in', { email: ada.email, password });
    for (let count = 0; count < 5; count++) expect((await signIn('not the password')).status).toBe(400);
    const refused = await signIn(ada.password);
    expect([refused.status, refused.text]).toEqual([429, expect.stringContaining('Too many failed sign-ins')]);

    await submit(client, '/forgot-password', '/forgot-password', { email: ada.email });
    const path = client.logs.find(({ link }) => link)!.link.replace('https://notes.example', '');
    await submit(client, path, path, { password: 'a difference engine' });
    expect((await client.get('/')).status).toBe(200);
  });

  it('has a page for errors outside its routes too', async () => {
    const client = await start();
    const answers = await Promise.all(['/lost', '/assets/lost.css', '/sign-out'].map((path) => client.get(path)));
    expect(answers.map(({ status, text }) => `${status} ${/<h1>(.*)<\/h1>/.exec(text)?.[1]}`)).toEqual([
      '404 Nothing here',
      '404 Nothing here',
      '405 That did not work',
    ]);
  });
});

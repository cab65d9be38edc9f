import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { IsString } from 'class-validator';
import { App, type AppOptions } from 'flintwork';
import { folderWith } from '../support/folders';
import { LEVEL, makeApp } from '../support/serve';

class Settings {
  @IsString() shopName = 'none';
  @IsString() shopCity = 'none';
}

afterEach(() => {
  for (const name of Object.keys(process.env)) if (name.includes('SHOP_')) delete process.env[name];
});

function fileWith(content: string | Buffer): string {
  const path = join(folderWith({}), '.env');
  writeFileSync(path, content);
  return path;
}

const appWith = (envFile: AppOptions['envFile']) => makeApp({ envFile, settings: Settings });
const settingsOf = async (app: App) => ({ ...(await app.init()).resolve(Settings) });
const TEXT = 'SHOP_NAME=Café\r\nSHOP_CITY="Köln"\r\n';

it.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16LE', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16()],
  ['UTF-16 with no mark', Buffer.from(TEXT, 'utf16le')],
  ['lines that end in CR', Buffer.from(TEXT.replaceAll('\n', ''))],
  ['a comment in Latin-1', Buffer.concat([Buffer.from('# é\n', 'latin1'), Buffer.from(TEXT)])],
])('reads %s', async (_, bytes) => {
  const app = appWith(fileWith(bytes));
  expect(process.env.SHOP_NAME).toBe('Café');
  expect(await settingsOf(app)).toEqual({ shopName: 'Café', shopCity: 'Köln' });
});

it.each([
  ['  export SHOP_NAME = a b  # note', 'a b'],
  ['SHOP_NAME=a#b=c', 'a#b=c'],
  ['SHOP_NAME= # note', ''],
  ['SHOP_NAME="a # \\"b\\"\\nc" # note', 'a # "b"\nc'],
  ["SHOP_NAME='C:\\new $HOME'", 'C:\\new $HOME'],
  ['SHOP_NAME="one\r\ntwo"', 'one\ntwo'],
  ['SHOP_NAME=old\n\nSHOP_NAME=new', 'new'],
])('reads %j', (text, value) => {
  new App({ envFile: fileWith(text) });
  expect(process.env.SHOP_NAME).toBe(value);
});

it.each([
  ['SHOP_CITY=a\nSHOP_NAME secret', 'cannot be read at line 2'],
  ['SHOP_NAME="secret\nSHOP_CITY=a', 'cannot be read at line 1'],
  ['SHOP_NAME="secret\nSHOP_CITY="a"', 'cannot be read at line 1'],
  [Buffer.from('\nSHOP_NAME=secreté', 'latin1'), 'not UTF-8 at line 2'],
  [Buffer.concat([Buffer.from('SHOP_CITY=a\n'), Buffer.from('SHOP_NAME=secret', 'utf16le')]), 'neither UTF-8 nor'],
])('refuses a broken file, and shows and sets none of it (%#)', (content, words) => {
  const make = () => new App({ envFile: fileWith(content) });
  expect(make).toThrow(words);
  expect(make).not.toThrow('secret');
  expect(process.env.SHOP_CITY).toBeUndefined();
});

it('prefers a real variable, even an empty one, then the earlier file, and passes over a missing file', async () => {
  process.env.SHOP_CITY = '';
  const app = appWith([join(folderWith({}), 'absent'), fileWith('SHOP_NAME=local'), fileWith(TEXT)]);
  expect([process.env.SHOP_NAME, process.env.SHOP_CITY]).toEqual(['local', '']);
  process.env.SHOP_CITY = 'real';
  expect(await settingsOf(app)).toEqual({ shopName: 'local', shopCity: 'real' });
});

it("keeps one app's file out of another's settings", async () => {
  const apps = [appWith(fileWith(TEXT)), appWith(fileWith('SHOP_NAME=second'))];
  expect(await Promise.all(apps.map(settingsOf))).toEqual([
    { shopName: 'Café', shopCity: 'Köln' },
    { shopName: 'second', shopCity: 'none' },
  ]);
});

it("finds the first variable of a marked file that Node's --env-file has read", async () => {
  process.env['\ufeffSHOP_NAME'] = 'first';
  expect(await settingsOf(appWith(undefined))).toMatchObject({ shopName: 'first' });
});

it('refuses what is no file', () => {
  expect(() => new App({ envFile: true as never })).toThrow('envFile must be a path');
  expect(() => new App({ envFile: folderWith({}) })).toThrow('EISDIR');
});

it('says where it looked, if none of the files exists', async () => {
  const missing = join(folderWith({}), '.env');
  const logged = async (envFile: string[]) => (await appWith(envFile).init()).logged(LEVEL.info).map(({ msg }) => msg);
  expect(await logged([missing])).toEqual([expect.stringContaining(`No envFile is at ${missing}`)]);
  expect(await logged([missing, fileWith(TEXT)])).toEqual([]);
});

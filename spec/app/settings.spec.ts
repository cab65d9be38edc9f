import { join } from 'node:path';
import { Expose } from 'class-transformer';
import { IsBoolean, IsInt, IsOptional, IsString, IsUrl, MinLength, ValidateNested } from 'class-validator';
import { ChildApp, type Context, Controller, Ctx, Get, Include } from 'flintwork';
import { serveApp, startError } from '../support/serve';

class Mail {
  @IsString() host = 'localhost';
  @IsOptional() @MinLength(8) secretKey?: string;
}

class Settings {
  @IsUrl({ require_tld: false, protocols: ['postgres'] }) databaseURL!: string;
  @IsInt() poolSize = 5;
  @IsBoolean() @Expose({ name: 'SHOP_OPEN' }) open = true;
  @IsString({ each: true }) adminNames: string[] = [];
  @ValidateNested() mail!: Mail;
}

@Controller()
class Shows {
  constructor(readonly settings: Settings) {}
  @Get() get(@Ctx() ctx: Context) {
    return { same: ctx.settings === (this.settings as object), ...ctx.settings };
  }
}

const original = process.env;
const setEnvironment = (values: object) => (process.env = { ...original, ...values });
afterEach(() => (process.env = original));

describe('settings', () => {
  it('come from the environment, converted, and are injectable', async () => {
    setEnvironment({
      DATABASE_URL: 'postgres://db/x',
      POOL_SIZE: '',
      SHOP_OPEN: 'No',
      ADMIN_NAMES: 'a, b',
      MAIL_HOST: 'smtp',
    });
    const client = await serveApp({ settings: Settings, routes: [Shows] });
    expect((await client.get('/')).json()).toEqual({
      ...{
        same: true,
        databaseURL: 'postgres://db/x',
        poolSize: 5,
        open: false,
        adminNames: ['a', 'b'],
        mail: { host: 'smtp' },
      },
    });
  });

  it('stop the start with each variable at fault, and no value', async () => {
    setEnvironment({ POOL_SIZE: '0x10', MAIL_SECRET_KEY: 'hunter2' });
    const { code, message } = await startError({ settings: Settings });
    expect(code).toBe('FW_BAD_SETTINGS');
    for (const name of ['DATABASE_URL: ', 'POOL_SIZE: ', 'MAIL_SECRET_KEY: ']) expect(message).toContain(name);
    expect(message).not.toContain('hunter2');
  });

  it("are a child app's own, or else its parent's", async () => {
    @Controller()
    class Name {
      @Get() get(@Ctx() ctx: Context) {
        return ctx.settings.name;
      }
    }
    const client = await serveApp({
      settings: { name: 'parent' },
      routes: [
        Include('/own', { app: new ChildApp({ routes: [Name], settings: { name: 'child' } }) }),
        Include('/none', { app: new ChildApp({ routes: [Name] }) }),
      ],
    });
    expect([(await client.get('/own')).text, (await client.get('/none')).text]).toEqual(['child', 'parent']);
  });

  it('come from the module that FLINTWORK_SETTINGS_MODULE names', async () => {
    setEnvironment({ FLINTWORK_SETTINGS_MODULE: join(__dirname, 'fixtures/other-settings'), REGION: 'north' });
    expect((await (await serveApp({ settings: Settings, routes: [Shows] })).get('/')).json()).toEqual({
      same: true,
      region: 'north',
    });
    setEnvironment({ FLINTWORK_SETTINGS_MODULE: './absent' });
    expect((await startError({ settings: Settings })).message).toContain("FLINTWORK_SETTINGS_MODULE names './absent'");
  });

  it('can be replaced in a test', async () => {
    const client = await serveApp(
      { settings: Settings, routes: [Shows] },
      { providers: [{ provide: Settings, useValue: { poolSize: 1 } }] },
    );
    expect((await client.get('/')).json()).toEqual({ same: true, poolSize: 1 });
  });
});

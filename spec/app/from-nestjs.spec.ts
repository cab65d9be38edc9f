import * as nest from '@nestjs/common';
import * as nestConfig from '@nestjs/config';
import { IsOptional, IsString } from 'class-validator';
import * as flintwork from 'flintwork';
import { type AppOptions, Body, Controller, Get, HttpException, Inject, Injectable, Patch, Post } from 'flintwork';
import * as i18next from 'i18next';
import Libsql from 'libsql';
import * as typeorm from 'typeorm';
import { loadRecipe } from '../support/recipes';
import { LEVEL, onBothEngines, serveApp, startError } from '../support/serve';

const modules = { flintwork, typeorm, i18next, '@nestjs/config': nestConfig };
const recipe = (file: string) => loadRecipe('from-nestjs.md', file, modules);

onBothEngines("NestJS's exceptions", (serve) => {
  async function answerTo(error: unknown, options: AppOptions = {}) {
    @Controller()
    class Throwing {
      @Get() show() {
        throw error;
      }
    }
    const client = await serve({ routes: [Throwing], ...options });
    const answer = await client.get('/');
    return [answer.status, answer.json(), client.logged(LEVEL.error).length];
  }

  it('keep their status and message', async () => {
    const own = { errors: { email: 'taken' } };
    const ofClient = Object.assign(new Error('secret'), { getStatus: () => 404, getResponse: () => 'secret' });
    for (const [error, status, detail] of [
      [new nest.NotFoundException('No cat.'), 404, 'No cat.'],
      [new nest.ForbiddenException(), 403, 'Forbidden'],
      [new nest.HttpException('Tea.', 418), 418, 'Tea.'],
      [new nest.BadRequestException(['a', 'b']), 400, ['a', 'b']],
      [new nest.UnprocessableEntityException(own), 422, own],
      [new nest.BadGatewayException('No mail.'), 502, 'No mail.'],
      [ofClient, 500, 'Internal Server Error'],
    ] as const)
      expect(await answerTo(error)).toEqual([status, { detail }, status >= 500 ? 1 : 0]);
  });

  it('reach handlers of their classes as they are, and handlers of ours as ours', async () => {
    const name = (_ctx, error: Error) => [error.constructor === HttpException ? 'ours' : error.name];
    const error = new nest.NotFoundException();
    for (const match of [nest.HttpException, Error, HttpException, 404]) {
      const seen = match === HttpException || match === 404 ? 'ours' : 'NotFoundException';
      expect(await answerTo(error, { exceptionHandlers: [[match, name]] })).toEqual([404, [seen], 0]);
    }
  });
});

describe('leftovers', () => {
  it('names @InjectRepository, and shows its provider', async () => {
    @Injectable()
    class Accounts {
      // This is all that @InjectRepository(User) does.
      constructor(@nest.Inject('UserRepository') readonly users: typeorm.Repository<object>) {}
    }
    const { message } = await startError({ providers: [Accounts] });
    expect(message).toContain("NestJS's @InjectRepository(User)");
    expect(message).toContain(
      "{ provide: 'UserRepository', useFactory: (source: DataSource) => source.getRepository(User)",
    );
    expect(message).not.toContain('@Injectable()');
  });

  it("warns once of Swagger's decorators, and names each route that is published", async () => {
    const exclude = nest.SetMetadata('swagger/apiExcludeEndpoint', { disable: true });
    @Controller()
    class Cats {
      @Get('/a') @nest.SetMetadata('swagger/apiOperation', {}) listed() {}
      @Get('/b') @exclude internal() {}
      @Get('/c', { includeInSchema: false }) @exclude hidden() {}
    }
    @Controller('/admin')
    @nest.SetMetadata('swagger/apiExcludeController', [true])
    class Admin {
      @Get() show() {}
    }
    const client = await serveApp({ routes: [Cats, Admin] });
    expect(client.logged(LEVEL.warn)).toMatchObject([
      { msg: expect.stringMatching(/swagger in Cats, Admin .* keep Cats.internal, Admin.show out of OpenAPI/) },
    ]);
  });

  it("warns of a value's stop hook only until its provider has onStop", async () => {
    class Client {
      onModuleDestroy() {}
    }
    const provider = { provide: Client, useValue: new Client() };
    expect((await serveApp({ providers: [provider] })).logged(LEVEL.warn)).toHaveLength(1);
    expect((await serveApp({ providers: [{ ...provider, onStop() {} }] })).logged(LEVEL.warn)).toEqual([]);
  });
});

describe('the page on NestJS', () => {
  it('has recipes that work, and log no warning', async () => {
    @typeorm.Entity()
    class User {
      @typeorm.PrimaryColumn() name: string;
    }
    const { Translate } = recipe('translate.ts');
    @Controller()
    class Users {
      constructor(
        @Inject('UserRepository') readonly users: typeorm.Repository<User>,
        readonly config: nestConfig.ConfigService,
      ) {}

      @Get() async show(@Translate() t: i18next.TFunction) {
        return [t('hello'), await this.users.count(), this.config.get('mail.port')];
      }
    }
    const options = { type: 'better-sqlite3', driver: Libsql, database: ':memory:', synchronize: true };
    const providers = [...recipe('repositories.ts').database(options, [User]), recipe('config.ts').config];
    const client = await serveApp({ routes: [Users], providers });
    for (const [language, hello] of Object.entries({ 'de-CH,en;q=0.5': 'Hallo', fr: 'Hello', '*': 'Hello' }))
      expect((await client.get('/', { headers: { 'accept-language': language } })).json()).toEqual([hello, 0, 25]);
    expect(client.logged(LEVEL.warn)).toEqual([]);
    const source = client.app.resolve(typeorm.DataSource);
    await client.close();
    expect(source.isInitialized).toBe(false);
  });

  it('lists differences that are true', async () => {
    class Cat {
      @IsString() name: string;
      @IsString({ message: 'Say which.' }) breed: string;
      @IsOptional() nick: string | null;
      @IsOptional() @IsString() color: string | null;
    }
    class Changes extends flintwork.PartialType(Cat) {}
    @Controller()
    class Cats {
      @Get() none() {
        return null;
      }
      @Post() add(@Body() _cat: Cat) {}
      @Patch() change(@Body() _changes: Changes) {}
      @Post('/photo') photo(@flintwork.Upload('file', { maxSize: 1 }) _file: flintwork.UploadedFile) {}
    }
    const client = await serveApp({
      routes: [Cats],
      openapi: { title: 'T', version: '1' },
      exceptionHandlers: [
        [
          flintwork.RequestValidationError,
          (_ctx, { errors }: flintwork.RequestValidationError) => errors.map(({ msg }) => msg),
        ],
      ],
    });
    const form = new FormData();
    form.set('file', new Blob(['too long']), 'a.txt');
    const refused = [
      await client.post('/', { json: {} }),
      await client.patch('/'),
      await client.post('/photo', { body: form }),
      await client.post('/', { body: '{', headers: { 'content-type': 'application/json' } }),
    ];
    expect(refused.map((answer) => [answer.status, answer.json()])).toEqual([
      [400, ['name is required', 'Say which.']],
      ...Array(3).fill([400, [expect.any(String)]]),
    ]);
    expect((await client.get('/')).text).toBe('null');
    const { nick, color } = (await client.app.openapi()).components.schemas.Cat.properties as Record<
      string,
      { type?: unknown }
    >;
    expect([nick.type, color.type]).toEqual([undefined, ['string', 'null']]);
  });
});

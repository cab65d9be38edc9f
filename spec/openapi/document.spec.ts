import { randomUUID } from 'node:crypto';
import { Exclude, Expose, Type } from 'class-transformer';
import {
  ArrayMaxSize,
  IsDate,
  IsEmail,
  IsEnum,
  IsInt,
  IsOptional,
  IsString,
  Length,
  Min,
  ValidateNested,
} from 'class-validator';
import {
  ApiKeyAuth,
  App,
  type AppOptions,
  Authentication,
  BasicAuthBackend,
  BearerAuth,
  Body,
  ChildApp,
  Controller,
  Cookie,
  CsvResponse,
  Delete,
  Get,
  Header,
  Include,
  Param,
  Post,
  Query,
  Requires,
  Route,
  Upload,
  UploadedFile,
  Webhook,
  WebSocket,
} from 'flintwork';
import * as v from 'valibot';
import { z } from 'zod';
import { onBothEngines, startError } from '../support/serve';
import { expectValid } from './support';

enum Kind {
  Chore = 'chore',
  Bug = 'bug',
}

class Tag {
  @Length(1, 9) name: string;
}

class NewTask {
  @IsString() @Expose({ name: 'task_title' }) title: string;
  @IsEnum(Kind) kind: Kind = Kind.Chore;
  @IsString() key: string = randomUUID();
  @IsOptional() @IsDate() due?: Date;
  @ArrayMaxSize(3) @ValidateNested() @Type(() => Tag) tags: Tag[];
}

class Task extends NewTask {
  @IsInt() @Min(1) id: number;
  @IsOptional() @ValidateNested() parent?: Task;
  @Exclude() secret: string;
}

class Filter {
  @IsInt() page = 1;
  @IsOptional() @IsEmail({}, { each: true }) owner?: string[];
}

const Tree = z.object({
  n: z.number(),
  get children() {
    return z.array(Tree);
  },
});
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const json = (schema: unknown) => ({ 'application/json': { schema } });

@Controller('/tasks', { tags: ['tasks'] })
class Tasks {
  @Get('', { returns: [Task], summary: 'List' }) list(@Query() _filter: Filter) {}
  @Post('', {
    returns: Task,
    responses: { 409: { model: [Tag], description: 'Taken' }, 400: { description: 'Bad task' } },
  })
  create(@Body() _task: NewTask) {}
  @Get('/:id')
  show(
    @Param('id', { integer: true, min: 1, description: 'Its number' }) _id: number,
    @Query('kinds', { type: [String], enum: Kind, default: [] }) _kinds: Kind[],
    @Header('x-since', { optional: true }) _since?: Date,
    @Cookie('theme', { optional: true, pattern: /^\w+$/ }) _theme?: string,
  ): Tag {
    return new Tag();
  }
  @Delete('/:key', { status: 204, deprecated: true }) remove(@Param('key') _key: string) {}
  @Post('/:id/files') upload(@Body() _tag: Tag, @Upload('files') _files: UploadedFile[]) {}
  @Route(['PUT', 'PATCH'], '/tree', { returns: Tree }) tree(
    @Body(Tree) _tree: unknown,
    @Query(z.object({ dry: z.boolean() })) _query: unknown,
  ) {}
  @Post('/opaque', { responseClass: CsvResponse }) opaque(@Body(v.string()) _text: string) {}
  @Get('/hidden', { includeInSchema: false }) hidden() {}
  @WebSocket('/live') live() {}
}

class Events {
  @Webhook('task.created', { method: ['POST', 'PUT'] }) created(@Body() _tag: Tag) {}
}

const documentOf = (options: AppOptions) => new App(options).openapi();

describe('the OpenAPI document', () => {
  const whole = documentOf({
    routes: [Include('/:team', { name: 'v1', routes: [Tasks], tags: ['v1'] })],
    webhooks: [Events],
    openapi: { title: 'Tasks', version: '2' },
  });
  const operation = async (path: string, method: string) => (await whole).paths[`/{team}/tasks${path}`][method];

  it('is valid, and has the routes that are not hidden', async () => {
    const document = await whole;
    expectValid(document);
    expect(document).toMatchObject({ openapi: '3.1.0', info: { title: 'Tasks', version: '2' } });
    expect(
      Object.values(document.paths).flatMap((path) => Object.values(path).map(({ operationId }) => operationId)),
    ).toEqual([
      ...['v1_Tasks_list', 'v1_Tasks_create', 'v1_Tasks_show', 'v1_Tasks_remove', 'v1_Tasks_upload'],
      ...['v1_Tasks_tree_put_team_tasks_tree', 'v1_Tasks_tree_patch_team_tasks_tree', 'v1_Tasks_opaque'],
    ]);
    expect(await operation('', 'get')).toMatchObject({ summary: 'List', tags: ['v1', 'tasks'] });
  });

  it("has parameters with their rules, an Include's, and a query DTO's or schema's", async () => {
    const team = { name: 'team', in: 'path', required: true, schema: { type: 'string' } };
    expect((await operation('/{id}', 'get')).parameters).toEqual([
      team,
      { name: 'id', in: 'path', required: true, description: 'Its number', schema: { type: 'integer', minimum: 1 } },
      {
        name: 'kinds',
        in: 'query',
        required: false,
        schema: { type: 'array', items: { type: 'string', enum: ['chore', 'bug'] }, default: [] },
      },
      { name: 'x-since', in: 'header', required: false, schema: { type: 'string', format: 'date-time' } },
      { name: 'theme', in: 'cookie', required: false, schema: { type: 'string', pattern: '^\\w+$' } },
    ]);
    expect((await operation('', 'get')).parameters).toEqual([
      team,
      { name: 'page', in: 'query', required: false, schema: { type: 'integer', default: 1 } },
      {
        name: 'owner',
        in: 'query',
        required: false,
        schema: { type: 'array', items: { type: 'string', format: 'email' } },
      },
    ]);
    expect((await operation('/tree', 'put')).parameters).toEqual([
      team,
      { name: 'dry', in: 'query', required: true, schema: { type: 'boolean' } },
    ]);
    expect(await operation('/{id}', 'delete')).toMatchObject({
      deprecated: true,
      parameters: [team, { name: 'id' }],
      responses: { 204: { description: 'No Content' } },
    });
  });

  it('has nested, inherited and recursive DTOs, as they come in and as they go out', async () => {
    const { schemas } = (await whole).components;
    const common = {
      task_title: { type: 'string' },
      key: { type: 'string' },
      due: { type: ['string', 'null'], format: 'date-time' },
      tags: { type: 'array', items: ref('Tag'), maxItems: 3 },
    };
    const kind = { type: 'string', enum: ['chore', 'bug'] };
    expect(schemas.NewTask).toEqual({
      type: 'object',
      properties: { ...common, kind: { ...kind, default: 'chore' } },
      required: ['task_title', 'tags'],
    });
    expect(schemas.Task).toEqual({
      type: 'object',
      properties: {
        ...common,
        kind,
        id: { type: 'integer', minimum: 1 },
        parent: { anyOf: [ref('Task'), { type: 'null' }] },
      },
      required: ['task_title', 'kind', 'key', 'tags', 'id'],
    });
    expect(schemas.Schema).toMatchObject({ properties: { children: { items: ref('Schema') } } });
  });

  it('has bodies, uploads and answers', async () => {
    expect(await operation('', 'post')).toMatchObject({
      requestBody: { required: true, content: json(ref('NewTask')) },
      responses: {
        201: { content: json(ref('Task')) },
        400: { description: 'Bad task', content: json(ref('RequestValidationError')) },
        409: { description: 'Taken', content: json({ type: 'array', items: ref('Tag') }) },
      },
    });
    expect(await operation('/{id}', 'get')).toMatchObject({ responses: { 200: { content: json(ref('Tag')) } } });
    const files = {
      type: 'object',
      properties: { files: { type: 'array', items: { type: 'string', format: 'binary' } } },
      required: ['files'],
    };
    expect((await operation('/{id}/files', 'post')).requestBody).toEqual({
      required: true,
      content: { 'multipart/form-data': { schema: { allOf: [ref('Tag'), files] } } },
    });
    expect(await operation('/opaque', 'post')).toMatchObject({
      requestBody: { content: json({}) },
      responses: { 201: { content: { 'text/csv': {} } } },
    });
    expect((await whole).webhooks['task.created']).toMatchObject({
      post: { requestBody: { content: json(ref('Tag')) } },
      put: { operationId: 'webhook_task_created_put' },
    });
  });

  it("never gives two classes of one name, or a class's differing input and output, one schema", async () => {
    const OtherTag = (() => {
      class Tag {
        @IsInt() code = 0;
      }
      return Tag;
    })();
    @Controller()
    class Both {
      @Post('/a', { returns: Tag }) a(@Body() _tag: Tag) {}
      @Post('/b', { returns: OtherTag }) b(@Body({ type: OtherTag }) _tag: unknown) {}
    }
    const { schemas } = (await documentOf({ routes: [Both] })).components;
    expect(Object.keys(schemas).sort()).toEqual(['RequestValidationError', 'Tag', 'Tag2', 'TagOutput']);
    expect([schemas.Tag.required, schemas.Tag2.required, schemas.TagOutput.required]).toEqual([
      ['name'],
      undefined,
      ['code'],
    ]);
  });

  it("has the guards' security schemes and the user's own, down the levels", async () => {
    @Controller()
    class Routes {
      @Get('/open') open() {}
      @Get('/admin') @Requires(['authenticated', 'admin']) admin() {}
    }
    const document = await documentOf({
      openapi: { securitySchemes: { mtls: { type: 'mutualTLS' } } },
      routes: [
        Include('/token', {
          routes: [Routes],
          middleware: [
            new BearerAuth({ verify: () => true, excludePaths: ['/token/open'] }),
            new ApiKeyAuth({ keys: ['k'] }),
          ],
        }),
        Include('/basic', {
          routes: [Routes],
          middleware: [new Authentication({ backend: new BasicAuthBackend({ verify: () => true }) })],
        }),
        Include('/own', { routes: [Routes], security: [{ mtls: [] }], deprecated: true }),
        Include('/hidden', { routes: [Routes], includeInSchema: false }),
      ],
    });
    expectValid(document);
    expect(Object.fromEntries(Object.entries(document.paths).map(([path, { get }]) => [path, get.security]))).toEqual({
      '/token/open': [{ apiKeyAuth: [] }],
      '/token/admin': [{ bearerAuth: ['admin'], apiKeyAuth: ['admin'] }],
      '/basic/open': [{ basicAuth: [] }, {}],
      '/basic/admin': [{ basicAuth: ['admin'] }],
      '/own/open': [{ mtls: [] }],
      '/own/admin': [{ mtls: [] }],
    });
    expect(document.paths['/basic/admin'].get.responses).toMatchObject({ 401: {}, 403: {} });
    expect(document.paths['/own/open'].get.deprecated).toBe(true);
    expect(document.components.securitySchemes.apiKeyAuth).toEqual({ type: 'apiKey', in: 'header', name: 'x-api-key' });
    expect((await startError({ routes: [Routes], security: [{ oauth: [] }] })).message).toContain(
      "unknown scheme 'oauth'",
    );
  });

  it('takes other answers from every level, and leaves out those set to false', async () => {
    @Controller('', { responses: { 422: { model: Tag } } })
    class Routes {
      @Get('', { responses: { 500: false } }) @Requires('a', { status: 404 }) get(@Query('q') _q: string) {}
    }
    const { paths } = await documentOf({ routes: [Routes], responses: { 400: false, 429: {}, 500: {} } });
    expect(Object.keys(paths['/'].get.responses)).toEqual(['200', '404', '422', '429']);
  });

  it('is made without building any service', async () => {
    const useFactory = jest.fn();
    await documentOf({ routes: [Tasks], providers: [{ provide: 'db', useFactory }] });
    expect(useFactory).not.toHaveBeenCalled();
  });
});

onBothEngines('the served document', (serve) => {
  @Controller()
  class Ping {
    @Get('/ping') ping() {}
  }

  it("is inside the app's guards, but not its interceptors", async () => {
    const client = await serve({
      routes: [Ping],
      interceptors: [async () => 'wrapped'],
      permissions: [(ctx) => !ctx.request.query.no],
    });
    expect((await client.get('/openapi.json')).json()).toEqual(await client.app.openapi());
    const statuses = [
      '/docs/swagger',
      '/docs/swagger/swagger-ui.css',
      '/docs/swagger/package.json',
      '/openapi.json?no=1',
    ].map(async (path) => (await client.get(path)).status);
    expect(await Promise.all(statuses)).toEqual([200, 200, 404, 403]);
  });

  it("can be moved, turned off, or be a child app's own", async () => {
    const child = (openapi?: AppOptions['openapi']) => new ChildApp({ routes: [Ping], openapi });
    const routes = [
      Include('/a', { app: child() }),
      Include('/b', { app: child(false) }),
      Include('/c', { app: child({ title: 'C' }) }),
    ];
    const client = await serve({ routes, openapi: { path: '/api.json', swaggerPath: false } });
    const paths = async (at: string) => Object.keys((await client.get(at)).json<{ paths: object }>().paths);
    expect([await paths('/api.json'), await paths('/c/openapi.json')]).toEqual([['/a/ping', '/c/ping'], ['/c/ping']]);
    for (const path of ['/openapi.json', '/docs/swagger', '/a/openapi.json'])
      expect((await client.get(path)).status).toBe(404);
    expect((await (await serve({ openapi: false })).get('/openapi.json')).status).toBe(404);
  });
});

import { Exclude, Type } from 'class-transformer';
import { IsInt, IsOptional, IsString, ValidateNested } from 'class-validator';
import {
  App,
  Body,
  Controller,
  Describe,
  Get,
  IntersectionType,
  OmitType,
  type OpenApiDocument,
  PageType,
  PartialType,
  PickType,
  Post,
  Query,
} from 'flintwork';
import { serveApp } from '../support/serve';
import { expectValid, schemaChecker } from './support';

@Describe({ description: 'A place' })
class Place {
  @Describe({ example: 'Bath' }) city!: string;
}

@Describe({ description: 'Something to do', example: { title: 'Shop' } })
class Task {
  @Describe({ description: 'Given by the server' }) id!: number;
  @Describe({ description: 'Shown in lists', example: 'Shop' }) @IsString() title!: string;
  @Describe({ deprecated: true }) @IsInt() rank: number = 1;
  @Describe({ description: 'Where' }) place!: Place;
  @Exclude() secret!: string;
}

class Cat {
  @IsInt({ groups: ['create'] }) lives!: number;
  @IsInt({ groups: ['update'] }) id!: number;
}

class Home {
  @IsOptional()
  @ValidateNested()
  @Type(() => Object, { discriminator: { property: 'kind', subTypes: [{ name: 'cat', value: Cat }] } })
  pet?: object;
}

class TaskChanges extends PartialType(Task) {}

@Controller()
class Tasks {
  @Post('/a', { returns: Task }) a(@Body() _task: Task) {}
  @Post('/b', { returns: PartialType(Task) }) b(@Body() _changes: TaskChanges) {}
  @Get('/c', { returns: PageType(PickType(Task, ['id', 'title'])) }) c(@Query() _task: Task) {}
  @Get('/d', { returns: PageType(Place) }) d() {}
  @Get('/e', { returns: PageType(Place) }) e() {}
  @Get('/f', { returns: IntersectionType(OmitType(Task, ['place']), Place) }) f() {}
  @Post('/g') g(@Body({ strict: true, groups: ['create'] }) _home: Home) {}
}

const TITLE = { type: 'string', description: 'Shown in lists', examples: ['Shop'] };
const reference = (name: string) => ({ $ref: `#/components/schemas/${name}` });

let document: OpenApiDocument;
let schemas: Record<string, { properties: Record<string, object>; required?: string[] }>;

beforeAll(async () => {
  document = await new App({ routes: [Tasks] }).openapi();
  ({ schemas } = document.components as { schemas: typeof schemas });
});

test('the document is valid, and names each derived class once', () => {
  expectValid(document);
  expect(Object.keys(schemas).sort()).toEqual([
    ...['CatCreateStrict', 'HomeCreateStrict', 'PartialTask', 'Place', 'PlacePage', 'RequestValidationError', 'Task'],
    ...['TaskChanges', 'TaskOutput', 'TaskWithIdAndTitle', 'TaskWithIdAndTitlePage', 'TaskWithoutPlaceAndPlace'],
  ]);
});

test('@Describe shows on classes, fields and query parameters, and opens no field to requests', () => {
  expect(schemas.Task).toEqual({
    type: 'object',
    description: 'Something to do',
    examples: [{ title: 'Shop' }],
    properties: { title: TITLE, rank: { type: 'integer', default: 1, deprecated: true } },
    required: ['title'],
  });
  expect(schemas.TaskOutput!.properties.place).toEqual({ allOf: [reference('Place')], description: 'Where' });
  expect(document).toHaveProperty(
    ['paths', '/c', 'get', 'parameters'],
    [
      expect.objectContaining({ name: 'title', description: 'Shown in lists', example: 'Shop' }),
      expect.objectContaining({ name: 'rank', deprecated: true }),
    ],
  );
});

test('a partial class has nothing required, null or defaulted', () => {
  expect(schemas.TaskChanges).toEqual({
    type: 'object',
    properties: { title: TITLE, rank: { type: 'integer', deprecated: true } },
  });
  expect(Object.keys(schemas.PartialTask!.properties)).toEqual(['id', 'title', 'rank', 'place']);
  expect(schemas.PartialTask!.required).toBeUndefined();
});

test('a page shows its items', () => {
  expect(schemas.PlacePage).toEqual({
    type: 'object',
    properties: { items: { type: 'array', items: reference('Place') }, total: { type: 'integer', minimum: 0 } },
    required: ['items', 'total'],
  });
});

test('the schema of a strict body with groups takes what the route takes', async () => {
  const client = await serveApp({ routes: [Tasks] });
  const accepts = schemaChecker(document)('/components/schemas/HomeCreateStrict');
  const cat = { kind: 'cat', lives: 9 };
  const bodies = [{ pet: cat }, { pet: { ...cat, id: 1 } }, { pet: { kind: 'cat' } }, { x: 1 }];
  expect(bodies.map((body) => accepts(body))).toEqual([true, false, false, false]);
  const responses = await Promise.all(bodies.map((json) => client.post('/g', { json })));
  expect(responses.map(({ status }) => status)).toEqual([204, 400, 400, 400]);
});

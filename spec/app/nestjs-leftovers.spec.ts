import * as nest from '@nestjs/common';
import { Exclude } from 'class-transformer';
import { type AppOptions, Controller, Get, Inject, Injectable, type RouteOptions } from 'flintwork';
import { onBothEngines, startError } from '../support/serve';

class User {
  name: string;
  @Exclude() password: string;
}
class Ruleless {}
class Foreign {
  intercept() {}
  transform() {}
  catch() {}
}
@Injectable()
class Store {}

function moved(decorator: MethodDecorator, options: RouteOptions = {}) {
  @Controller()
  class Moved {
    @Get('', options) @decorator show() {
      return { name: 'ada', password: 'SECRET' };
    }
  }
  return Moved;
}

function taking(decorator: ParameterDecorator) {
  @Injectable()
  class Reports {
    constructor(@decorator readonly store: Store) {}
  }
  return Reports;
}

onBothEngines("NestJS's leftovers", (serve, engine) => {
  const stops = async (options: AppOptions, text: string) =>
    expect(await startError({ engine, ...options })).toMatchObject({
      code: 'FW_BAD_DECORATOR',
      message: expect.stringContaining(text),
    });
  const starts = async (options: AppOptions) => expect((await (await serve(options)).get('/none')).status).toBe(404);
  const archive = { provide: 'archive', useValue: new Store() };

  it.each<[string, MethodDecorator, RouteOptions?]>([
    ['@SerializeOptions', nest.SerializeOptions({ type: User })],
    ['@SerializeOptions', nest.SerializeOptions({ type: User }), { returns: Ruleless }],
    ['@SerializeOptions', nest.SerializeOptions({ type: User, excludeExtraneousValues: true }), { returns: User }],
    ['@SerializeOptions', nest.SerializeOptions({ excludePrefixes: ['_'] })],
    ['@SerializeOptions', nest.SerializeOptions({ groups: ['me'] }), { responseGroups: ['staff'] }],
    ['@HttpCode', nest.HttpCode(202)],
    ['@Header', nest.Header('Cache-Control', 'no-store')],
    ['@Redirect', nest.Redirect('/other')],
    ['@Render', nest.Render('page')],
    ['@UseInterceptors', nest.UseInterceptors(Foreign)],
    ['@UseInterceptors', nest.UseInterceptors(new nest.ClassSerializerInterceptor({}, { strategy: 'excludeAll' }))],
    ['@UsePipes', nest.UsePipes(Foreign)],
    ['@UseFilters', nest.UseFilters(Foreign)],
  ])('stops the start for %s that changes the answer (%#)', (name, decorator, options = {}) =>
    stops({ routes: [moved(decorator, options)] }, `Moved.show has NestJS's ${name}, which does nothing here`),
  );

  it.each<[MethodDecorator, RouteOptions]>([
    [nest.SerializeOptions({ type: User }), {}],
    [nest.SerializeOptions({ type: Ruleless, strategy: 'exposeAll', groups: [] }), {}],
    [nest.SerializeOptions({ groups: ['me'] }), { responseGroups: ['me'] }],
    [nest.HttpCode(200), {}],
    [nest.HttpCode(202), { status: 202 }],
    [nest.Header('Cache-Control', 'no-store'), { responseHeaders: { 'cache-control': 'no-store' } }],
    [nest.UseInterceptors(nest.ClassSerializerInterceptor), {}],
    [nest.UsePipes(new nest.ValidationPipe()), {}],
  ])('serves a route whose leftover changes nothing (%#)', async (decorator, options) => {
    const client = await serve({ routes: [moved(decorator, { returns: User, ...options })] });
    expect((await client.get('/')).json()).toEqual({ name: 'ada' });
  });

  it('stops for one on a base class, or among the providers', async () => {
    @nest.SerializeOptions({ type: User })
    class Base {}
    @Controller()
    class Heir extends Base {
      @Get() show() {}
    }
    await stops({ routes: [Heir] }, "Heir.show has NestJS's @SerializeOptions");
    for (const provide of ['APP_INTERCEPTOR', 'APP_FILTER', 'APP_PIPE'])
      await stops({ providers: [{ provide, useClass: Foreign }] }, provide);
  });

  it('stops for an @Inject that names another provider', async () => {
    const Reports = taking(nest.Inject('archive'));
    class Heir extends Reports {}
    class ByProperty {
      @nest.Inject('archive') store: Store;
    }
    await stops({ providers: [Reports, archive] }, "Parameter 1 of Reports's constructor has NestJS's @Inject");
    await stops({ providers: [Heir] }, "Parameter 1 of Heir's constructor");
    await stops({ providers: [ByProperty, archive] }, "ByProperty.store has NestJS's @Inject on a property");
  });

  it('stops for a scope that would be lost', async () => {
    for (const scope of [nest.Scope.REQUEST, nest.Scope.TRANSIENT]) {
      @nest.Injectable({ scope })
      class Tenant {}
      await stops({ providers: [Tenant] }, "Tenant has NestJS's @Injectable({ scope })");
    }
  });

  it('starts where the same is injected', async () => {
    const Reports = taking(nest.Inject('archive'));
    @Injectable()
    class ForBoth {
      @nest.Optional() @nest.Inject('absent') extra?: Store;
      constructor(@nest.Inject('archive') @Inject('archive') readonly store: Store) {}
    }
    const alike = [nest.Inject(), nest.Inject(Store), nest.Inject(nest.forwardRef(() => Store)), nest.Optional()];
    await starts({ providers: [...alike.map(taking), ForBoth, archive] });
    await starts({ providers: [Reports, { provide: 'archive', useFactory: (store) => store, inject: [Store] }] });
    await starts({ providers: [{ provide: Reports, useValue: new Reports(new Store()) }] });
  });
});

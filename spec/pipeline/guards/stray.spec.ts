import * as nest from '@nestjs/common';
import {
  type AppOptions,
  Cached,
  Controller,
  Get,
  Inject,
  Injectable,
  Post,
  Requires,
  Socket,
  UseInterceptors,
  UseMiddleware,
  Webhook,
  WebSocket,
} from 'flintwork';
import { LEVEL, onBothEngines, startError } from '../../support/serve';

class NestGuard {
  canActivate() {
    return false;
  }
}

onBothEngines('what nothing would act on', (serve, engine) => {
  const stops = async (options: AppOptions, text: string) =>
    expect(await startError({ engine, ...options })).toMatchObject({
      code: 'FW_BAD_DECORATOR',
      message: expect.stringContaining(text),
    });

  @Injectable()
  class Payroll {
    @Requires('admin')
    pay() {}
  }

  it("stops the start for a guard on a service's method, however the service is provided", async () => {
    @Controller()
    class Injecting {
      constructor(readonly payroll: Payroll) {}
      @Get()
      show() {}
    }
    class Heir extends Payroll {}
    const text = '.pay has @Requires or @UsePermissions, which would never run, since it is no route';
    await stops({ routes: [Injecting] }, `Payroll${text}`);
    await stops({ providers: [Heir] }, `Heir${text}`);
    await stops({ providers: [{ provide: 'payroll', useValue: new Payroll() }] }, text);
    await stops({ providers: [{ provide: 'payroll', useFactory: async () => new Payroll() }] }, text);
  });

  it('fails each request whose own factory makes such a service', async () => {
    @Controller()
    class Injecting {
      @Get()
      show(@Inject('payroll') _payroll: unknown) {}
    }
    const providers = [{ provide: 'payroll', useFactory: () => new Payroll(), scope: 'request' as const }];
    const client = await serve({ routes: [Injecting], providers });
    expect([(await client.get('/')).status, (await client.get('/')).status]).toEqual([500, 500]);
  });

  it("stops it for a guard on a service's class, a controller's helper or a webhook", async () => {
    @Injectable()
    @UseMiddleware(() => {})
    class Reports {}
    @Controller()
    class Helping {
      @Requires('admin')
      helper() {}
    }
    class Events {
      @Webhook('paid')
      @Requires('admin')
      paid() {}
    }
    await stops(
      { providers: [Reports] },
      'Reports has @UseMiddleware, which would never run, since it is no controller',
    );
    await stops({ routes: [Helping] }, 'Helping.helper has @Requires');
    await stops({ webhooks: [Events] }, 'Events.paid has @Requires');
  });

  it('lets a base class guard a method that only some controllers make a route', async () => {
    @Controller('/plain')
    class Base {
      @Requires('admin')
      remove() {}
    }
    @Controller('/full')
    class Full extends Base {
      @Post()
      override remove() {}
    }
    expect((await (await serve({ routes: [Base, Full] })).post('/full')).status).toBe(403);
  });

  it("stops it for NestJS's guards, and names ours", async () => {
    @Controller()
    @nest.UseGuards(NestGuard)
    class OnClass {}
    @Controller()
    class OnMethod {
      @Get()
      @nest.UseGuards(NestGuard)
      show() {}
    }
    @Controller()
    class Wrapped {
      @Get()
      @Cached()
      @nest.UseGuards(NestGuard)
      async show() {}
    }
    class Overriding extends OnMethod {
      override show() {}
    }
    const text = "has NestJS's @UseGuards, which would guard nothing here.\nUse @UsePermissions or @Requires";
    await stops({ routes: [OnClass] }, `OnClass ${text}`);
    await stops({ routes: [OnMethod] }, `OnMethod.show ${text}`);
    await stops({ routes: [Wrapped] }, `Wrapped.show ${text}`);
    await stops({ routes: [Overriding] }, `OnMethod.show ${text}`);
    await stops({ providers: [{ provide: 'APP_GUARD', useClass: NestGuard }] }, 'Use the permissions option');
  });

  it('warns once of each other leftover', async () => {
    @Injectable({ scope: 'request' })
    @nest.Injectable({ scope: nest.Scope.REQUEST })
    class Service {
      onModuleInit() {}
    }
    @nest.Injectable()
    class ForBoth {
      onModuleDestroy() {}
      onStop() {}
    }
    @Controller()
    @nest.UsePipes(nest.ValidationPipe)
    class Moved {
      @Post('/a', { responseHeaders: { 'x-a': 'b' } })
      @Post('/b', { responseHeaders: { 'x-a': 'b' } })
      @nest.HttpCode(201)
      @nest.Header('x-a', 'b')
      @nest.SetMetadata('roles', ['admin'])
      create() {}

      @nest.Get()
      list() {}

      @WebSocket('/socket')
      @UseInterceptors((_ctx, next) => next())
      connect(@Socket() _socket: unknown) {}
    }
    const providers = [
      Service,
      ForBoth,
      { provide: 'APP_PIPE', useValue: new nest.ValidationPipe() },
      { provide: 'a', useClass: Service },
    ];
    const client = await serve({ routes: [Moved], providers });
    expect(client.logged(LEVEL.warn).map(({ msg }) => msg.replace(/, which.*\. Use/, ':'))).toEqual([
      "Moved has NestJS's @UsePipes: the rules of the parameter's decorator, or a DTO.",
      "Moved.create has NestJS's @HttpCode: the route's status option.",
      "Moved.create has NestJS's @Header: the responseHeaders option.",
      "Moved.create has NestJS's @SetMetadata('roles'): @Requires, or the meta option.",
      "Moved.list has NestJS's route decorator: Flintwork's @Get, @Post and their like.",
      "The list of providers of the app has NestJS's APP_PIPE: DTOs, which are always checked.",
      "Service has NestJS's @Injectable({ scope }): Flintwork's @Injectable({ scope }).",
      "Service has NestJS's onModuleInit: onStart.",
      'Moved.connect has interceptors: interceptWebSocket, middleware or a permission.',
    ]);
  });
});

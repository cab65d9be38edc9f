import { Cache, Controller, Get, StaticCache } from 'flintwork';

@Controller()
export class HealthController {
  @Get('/health')
  check(): { status: string } {
    return { status: 'ok' };
  }

  // After the first request, the native engine answers this without running JavaScript.
  @Get('/version')
  @Cache(StaticCache)
  version(): { version: string } {
    return { version: '1.0.0' };
  }
}

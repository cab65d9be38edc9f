import { Cache, Controller, Get, StaticCache } from 'flintwork';

@Controller()
export class HealthController {
  // After the first request, the native engine answers this without running JavaScript.
  @Get('/health')
  @Cache(StaticCache)
  check(): { status: string } {
    return { status: 'ok' };
  }
}

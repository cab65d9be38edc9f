import { IsString } from 'class-validator';
import { Cache, Controller, Get, StaticCache } from 'flintwork';

class Status {
  @IsString() status!: string;
}

class Version {
  @IsString() version!: string;
}

@Controller()
export class HealthController {
  @Get('/health')
  check(): Status {
    return { status: 'ok' };
  }

  // After the first request, the native engine answers this without running JavaScript.
  @Get('/version')
  @Cache(StaticCache)
  version(): Version {
    return { version: '1.0.0' };
  }
}

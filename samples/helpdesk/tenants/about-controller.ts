import { Cache, Controller, Get, NotFound, Param, Public } from 'flintwork';
import { failures } from '../shared/failures';
import { Transaction } from '../shared/transaction';
import { CurrentTenant } from './access';
import { Tenant } from './tenant';

@Controller('/about')
export class AboutController {
  constructor(private readonly transaction: Transaction) {}

  @Get('', { returns: Tenant, responses: failures(404) })
  @Public()
  @Cache()
  async show(@Param('tenant') name: string): Promise<Tenant> {
    const tenant = await this.transaction.manager.findOneBy(Tenant, { name });
    if (!tenant) throw new NotFound('There is no such tenant.');
    return tenant;
  }

  @Get('/me', { returns: Tenant, responseGroups: ['own'] })
  showOwn(@CurrentTenant() tenant: Tenant): Tenant {
    return tenant;
  }
}

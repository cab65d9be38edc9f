import { Cache, Controller, Get, NotFound, Param, Public } from 'flintwork';
import { Transaction } from '../shared/transaction';
import { Tenant } from './tenant';

@Controller('/about')
export class AboutController {
  constructor(private readonly transaction: Transaction) {}

  @Get('', { returns: Tenant })
  @Public()
  @Cache()
  async show(@Param('tenant') name: string): Promise<Tenant> {
    const tenant = await this.transaction.manager.findOneBy(Tenant, { name });
    if (!tenant) throw new NotFound('There is no such tenant.');
    return tenant;
  }
}

import { Body, Controller, CsvResponse, Get, type Page, PageType, Param, Patch, Post, Query } from 'flintwork';
import { failures } from '../shared/failures';
import { CurrentTenant } from '../tenants/access';
import { Tenant } from '../tenants/tenant';
import { NewTicket, TicketChanges, TicketQuery } from './requests';
import { Ticket } from './ticket';
import { TicketService } from './ticket-service';

@Controller('/tickets', { tags: ['tickets'], responses: failures(401) })
export class TicketController {
  constructor(private readonly tickets: TicketService) {}

  @Get('', { returns: PageType(Ticket) })
  list(@CurrentTenant() tenant: Tenant, @Query() query: TicketQuery): Promise<Page<Ticket>> {
    return this.tickets.list(tenant, query);
  }

  @Get('/:id', { returns: Ticket, responses: failures(404) })
  show(@CurrentTenant() tenant: Tenant, @Param('id', { integer: true }) id: number): Promise<Ticket> {
    return this.tickets.find(tenant, id);
  }

  @Get('/:id.csv', { meta: { plan: 'pro' }, responseClass: CsvResponse, responses: failures(403, 404) })
  async download(@CurrentTenant() tenant: Tenant, @Param('id', { integer: true }) id: number): Promise<CsvResponse> {
    const { title, priority, isOpen } = await this.tickets.find(tenant, id);
    return new CsvResponse([{ id, title, priority, isOpen }]);
  }

  @Post('', { returns: Ticket })
  create(@CurrentTenant() tenant: Tenant, @Body({ strict: true }) data: NewTicket): Promise<Ticket> {
    return this.tickets.add(tenant, data);
  }

  @Patch('/:id', { returns: Ticket, responses: failures(404) })
  change(
    @CurrentTenant() tenant: Tenant,
    @Param('id', { integer: true }) id: number,
    @Body({ strict: true }) changes: TicketChanges,
  ): Promise<Ticket> {
    return this.tickets.change(tenant, id, changes);
  }
}

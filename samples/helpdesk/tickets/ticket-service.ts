import { HttpException, Injectable, NotFound, type Page } from 'flintwork';
import type { Repository } from 'typeorm';
import { Clock } from '../shared/clock';
import { Transaction } from '../shared/transaction';
import type { Tenant } from '../tenants/tenant';
import type { NewTicket, TicketChanges, TicketQuery } from './requests';
import { Ticket } from './ticket';

@Injectable({ scope: 'request' })
export class TicketService {
  constructor(
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {}

  async list(tenant: Tenant, { limit, offset, ...filter }: TicketQuery): Promise<Page<Ticket>> {
    const where = { ...filter, tenant: tenant.name };
    const [items, total] = await this.#rows.findAndCount({ where, order: { id: 'ASC' }, take: limit, skip: offset });
    return { items, total };
  }

  async find(tenant: Tenant, id: number): Promise<Ticket> {
    const ticket = await this.#rows.findOneBy({ id, tenant: tenant.name });
    if (!ticket) throw new NotFound(`There is no ticket ${id}.`);
    return ticket;
  }

  add(tenant: Tenant, data: NewTicket): Promise<Ticket> {
    return this.#save(tenant, Object.assign(new Ticket(), data, { tenant: tenant.name }));
  }

  async change(tenant: Tenant, id: number, changes: TicketChanges): Promise<Ticket> {
    return this.#save(tenant, Object.assign(await this.find(tenant, id), changes));
  }

  get #rows(): Repository<Ticket> {
    return this.transaction.manager.getRepository(Ticket);
  }

  /** It writes first and counts afterwards, since throwing undoes the write. */
  async #save(tenant: Tenant, ticket: Ticket): Promise<Ticket> {
    ticket.changedAt = this.clock.now();
    await this.#rows.save(ticket);
    const open = await this.#rows.countBy({ tenant: tenant.name, isOpen: true });
    const { plan, maxOpenTickets } = tenant;
    if (maxOpenTickets !== null && open > maxOpenTickets)
      throw new HttpException(`The ${plan} plan allows ${maxOpenTickets} open tickets.`, { status: 409 });
    return ticket;
  }
}

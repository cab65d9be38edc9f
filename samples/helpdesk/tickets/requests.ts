import { IsInt, Max, Min } from 'class-validator';
import { IntersectionType, OmitType, PartialType, PickType } from 'flintwork';
import { Ticket } from './ticket';

class Paging {
  @IsInt() @Min(1) @Max(100) limit: number = 20;
  @IsInt() @Min(0) offset: number = 0;
}

export class NewTicket extends PickType(Ticket, ['title', 'priority']) {}

export class TicketChanges extends PartialType(OmitType(Ticket, ['id', 'tenant', 'changedAt'])) {}

export class TicketQuery extends IntersectionType(Paging, PartialType(PickType(Ticket, ['isOpen', 'priority']))) {}

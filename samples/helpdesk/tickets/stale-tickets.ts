import { Cron, Injectable } from 'flintwork';
import { LessThan } from 'typeorm';
import { Clock } from '../shared/clock';
import { Database } from '../shared/database';
import { Settings } from '../shared/settings';
import { Ticket } from './ticket';

const DAY_MS = 24 * 60 * 60 * 1000;

@Injectable()
export class StaleTickets {
  constructor(
    private readonly database: Database,
    private readonly clock: Clock,
    private readonly settings: Settings,
  ) {}

  @Cron('0 3 * * *', { timeZone: 'UTC' })
  async close(): Promise<void> {
    const now = this.clock.now();
    const stale = { isOpen: true, changedAt: LessThan(new Date(now.getTime() - this.settings.staleDays * DAY_MS)) };
    await this.database.transaction((manager) => manager.update(Ticket, stale, { isOpen: false, changedAt: now }));
  }
}

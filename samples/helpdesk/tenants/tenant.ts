import { Exclude, Expose } from 'class-transformer';
import { IsIn, IsInt, IsOptional, Matches } from 'class-validator';
import { Column, Entity, PrimaryColumn } from 'typeorm';

export const PLANS = ['free', 'pro'] as const;
export type Plan = (typeof PLANS)[number];

const OPEN_TICKETS_WHEN_FREE = 3;

@Entity()
export class Tenant {
  /** The first label of its host name. */
  @PrimaryColumn() @Matches(/^[a-z][a-z0-9]{0,39}$/) name!: string;
  @Column('text') @IsIn(PLANS) plan!: Plan;
  @Column() @Exclude() keyHash!: string;

  /** Null where the plan has no limit. */
  @Expose({ groups: ['own'] })
  @IsOptional()
  @IsInt()
  get maxOpenTickets(): number | null {
    return this.plan === 'free' ? OPEN_TICKETS_WHEN_FREE : null;
  }
}

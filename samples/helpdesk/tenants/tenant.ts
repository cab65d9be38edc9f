import { Exclude } from 'class-transformer';
import { IsIn, Matches } from 'class-validator';
import { Column, Entity, PrimaryColumn } from 'typeorm';

export const PLANS = ['free', 'pro'] as const;
export type Plan = (typeof PLANS)[number];

@Entity()
export class Tenant {
  /** The first label of its host name. */
  @PrimaryColumn() @Matches(/^[a-z][a-z0-9]{0,39}$/) name!: string;
  @Column('text') @IsIn(PLANS) plan!: Plan;
  @Column() @Exclude() keyHash!: string;
}

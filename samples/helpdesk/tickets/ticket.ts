import { Exclude } from 'class-transformer';
import { IsBoolean, IsDate, IsInt, Length, Matches, Max, Min } from 'class-validator';
import { Describe } from 'flintwork';
import { Column, Entity, Index, PrimaryGeneratedColumn } from 'typeorm';

/** Both the table and the source of the DTOs. */
@Entity()
@Describe({ description: "A customer's request for help" })
export class Ticket {
  @PrimaryGeneratedColumn()
  @IsInt()
  id!: number;

  @Column()
  @Index()
  @Exclude()
  tenant!: string;

  @Column()
  @Length(1, 200)
  // SQLite would not give back a NUL or a lone surrogate. Not every OpenAPI tool can read `\p{Cc}` or `\p{Cs}`.
  // eslint-disable-next-line no-control-regex
  @Matches(/^[^\x00-\x1f\x7f-\x9f\ud800-\udfff]*$/u, { message: 'title must be one line of text' })
  @Describe({ example: 'The printer is on fire' })
  title!: string;

  @Column()
  @IsInt()
  @Min(1)
  @Max(5)
  @Describe({ description: '1 is the most urgent' })
  priority: number = 3;

  @Column()
  @IsBoolean()
  isOpen: boolean = true;

  @Column()
  @IsDate()
  changedAt!: Date;
}

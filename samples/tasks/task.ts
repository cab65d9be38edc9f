import { IsBoolean, IsInt, IsOptional, IsString, Length } from 'class-validator';

export class NewTask {
  @IsString()
  @Length(1, 200)
  title!: string;
}

export class TaskChange {
  @IsOptional()
  @IsString()
  @Length(1, 200)
  title?: string;

  @IsOptional()
  @IsBoolean()
  done?: boolean;
}

export class Task extends NewTask {
  @IsInt()
  id!: number;

  done = false;
}

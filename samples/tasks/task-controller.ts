import { IsString } from 'class-validator';
import { Body, Context, Controller, Ctx, Delete, Get, Param, Patch, Post, Query } from 'flintwork';
import { NewTask, Task, TaskChange } from './task';
import { TaskService } from './task-service';

/** The body of an `HttpException`. */
class Problem {
  @IsString() detail!: string;
}

const MISSING = { 404: { model: Problem, description: 'There is no such task' } };

@Controller('/tasks', { tags: ['tasks'] })
export class TaskController {
  constructor(private readonly tasks: TaskService) {}

  @Get('', { returns: [Task] })
  list(
    @Query('limit', { default: 20, integer: true, min: 1, max: 100 }) limit: number,
    @Query('done', { optional: true }) done?: boolean,
  ): Task[] {
    return this.tasks.list(done).slice(0, limit);
  }

  @Get('/:id', { returns: Task, responses: MISSING })
  show(@Param('id') id: number): Task {
    return this.tasks.find(id);
  }

  @Post('', { returns: Task })
  async create(@Body() data: NewTask, @Ctx() ctx: Context): Promise<Task> {
    const task = await this.tasks.add(data);
    ctx.setHeader('location', ctx.pathFor('show', { id: task.id }));
    return task;
  }

  @Patch('/:id', { returns: Task, responses: MISSING })
  change(@Param('id') id: number, @Body() change: TaskChange): Promise<Task> {
    return this.tasks.change(id, change);
  }

  @Delete('/:id', { status: 204, responses: MISSING })
  remove(@Param('id') id: number): Promise<void> {
    return this.tasks.remove(id);
  }
}

import { IsInt } from 'class-validator';
import { Cache, ChildApp, Controller, Get } from 'flintwork';
import { TaskService } from './task-service';

class Summary {
  @IsInt() open!: number;
  @IsInt() done!: number;
}

@Controller()
class ReportController {
  constructor(private readonly tasks: TaskService) {}

  @Get('/summary')
  @Cache({ ttl: 30 })
  summary(): Summary {
    return { open: this.tasks.list(false).length, done: this.tasks.list(true).length };
  }
}

export const reports = new ChildApp({ routes: [ReportController], tags: ['reports'] });

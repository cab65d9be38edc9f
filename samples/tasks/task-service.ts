import { Injectable, NotFound, ResponseCache } from 'flintwork';
import { type NewTask, Task, type TaskChange } from './task';

@Injectable()
export class TaskService {
  private readonly tasks = new Map<number, Task>();
  private lastId = 0;

  constructor(private readonly cache: ResponseCache) {}

  list(done?: boolean): Task[] {
    return [...this.tasks.values()].filter((task) => done === undefined || task.done === done);
  }

  find(id: number): Task {
    const task = this.tasks.get(id);
    if (!task) throw new NotFound(`There is no task ${id}.`);
    return task;
  }

  async add({ title }: NewTask): Promise<Task> {
    const task = Object.assign(new Task(), { id: ++this.lastId, title });
    this.tasks.set(task.id, task);
    await this.changed();
    return task;
  }

  async change(id: number, { title, done }: TaskChange): Promise<Task> {
    const task = this.find(id);
    Object.assign(task, { title: title ?? task.title, done: done ?? task.done });
    await this.changed();
    return task;
  }

  async remove(id: number): Promise<void> {
    this.tasks.delete(this.find(id).id);
    await this.changed();
  }

  private async changed(): Promise<void> {
    // The change is made, so an unreachable cache must not fail the request. It has logged why, and the summary expires.
    await this.cache.invalidate({ key: 'GET:/reports/summary' }).catch(() => undefined);
  }
}

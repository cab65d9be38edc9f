import { Injectable, NotFound } from 'flintwork';
import { type NewTask, Task, type TaskChange } from './task';

@Injectable()
export class TaskService {
  private readonly tasks = new Map<number, Task>();
  private lastId = 0;

  list(done?: boolean): Task[] {
    return [...this.tasks.values()].filter((task) => done === undefined || task.done === done);
  }

  find(id: number): Task {
    const task = this.tasks.get(id);
    if (!task) throw new NotFound(`There is no task ${id}.`);
    return task;
  }

  add({ title }: NewTask): Task {
    const task = Object.assign(new Task(), { id: ++this.lastId, title });
    this.tasks.set(task.id, task);
    return task;
  }

  change(id: number, { title, done }: TaskChange): Task {
    const task = this.find(id);
    return Object.assign(task, { title: title ?? task.title, done: done ?? task.done });
  }

  remove(id: number): void {
    this.tasks.delete(this.find(id).id);
  }
}

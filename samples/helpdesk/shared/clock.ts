import { singleton } from 'tsyringe';

/** It lives in tsyringe's container, as a service that other programs share might. */
@singleton()
export class Clock {
  now(): Date {
    return new Date();
  }
}

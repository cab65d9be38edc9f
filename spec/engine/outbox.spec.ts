import { setImmediate as nextTurn } from 'node:timers/promises';
import { Outbox } from '../../lib/engine/native/outbox';

describe('the outbox', () => {
  let posts: string[];
  const outbox = new Outbox((commands, length) => {
    if (length > 0)
      posts.push(
        commands
          .toString('latin1', 0, length)
          .match(/answer \d/g)!
          .join(),
      );
  });
  const answer = (slot: number) => outbox.write({ slot, generation: 1 }, `answer ${slot}`);

  beforeEach(() => {
    posts = [];
  });

  it('posts the answers to one batch together, as soon as it ends', () => {
    outbox.beginBatch();
    [1, 2, 3].forEach(answer);
    outbox.release();
    expect(posts).toEqual(['answer 1,answer 2,answer 3']);
  });

  it('posts together the answers of handlers that wake together', async () => {
    const woken = nextTurn();
    await Promise.all([1, 2, 3].map((slot) => woken.then(() => answer(slot))));
    await nextTurn();
    expect(posts).toEqual(['answer 1,answer 2,answer 3']);
  });
});

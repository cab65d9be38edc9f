import { eventually } from './waiting';

describe('eventually', () => {
  it('repeats a check that gives false', async () => {
    let calls = 0;
    await eventually(async () => ++calls === 3);
    expect(calls).toBe(3);
  });

  it('fails with the text of a check that stays false', async () => {
    await expect(eventually(() => Number.isNaN(1), 30)).rejects.toThrow('Never true: () => Number.isNaN(1)');
  });
});

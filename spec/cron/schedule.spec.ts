import { Schedule } from '../../lib/cron/schedule';

const HOUR = 3_600_000;

afterEach(() => jest.useRealTimers());

function ticksOf(pattern: string, from: string, pass: () => void) {
  jest.useFakeTimers({ now: new Date(from) });
  const ticks: string[] = [];
  const schedule = new Schedule('Jobs.run', { pattern, timeZone: 'Europe/Berlin' });
  const stop = schedule.follow((tick) => ticks.push(new Date(tick).toISOString().slice(0, 16)));
  pass();
  stop();
  expect(jest.getTimerCount()).toBe(0);
  return ticks;
}

test.each([
  ['forward', '2027-03-27', ['2027-03-27T01:30', '2027-03-28T01:00', '2027-03-29T00:30']],
  ['back', '2027-10-30', ['2027-10-30T00:30', '2027-10-31T00:30', '2027-11-01T01:30']],
])('a daily job runs once on the day that clocks go %s', (_, from, expected) => {
  expect(ticksOf('30 2 * * *', from, () => jest.advanceTimersByTime(72 * HOUR))).toEqual(expected);
});

test('a tick that is further away than a timer can wait comes on time', () => {
  expect(ticksOf('@monthly', '2027-01-01', () => jest.advanceTimersByTime(32 * 24 * HOUR))).toEqual([
    '2027-01-31T23:00',
  ]);
});

test('the ticks that pass while the machine sleeps give one run', () => {
  const sleepAndWake = () => {
    jest.setSystemTime(Date.now() + 5 * HOUR);
    jest.advanceTimersByTime(HOUR);
  };
  expect(ticksOf('0 * * * *', '2027-01-01T00:10Z', sleepAndWake)).toEqual(['2027-01-01T01:00', '2027-01-01T06:00']);
});

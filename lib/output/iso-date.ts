import { isNative } from '../support';

const DAY = 86_400_000;
/** From this year on, `toISOString` writes a sign and six digits. */
const YEAR_10000 = 253_402_300_800_000;
const ZERO = 0x30;
const [DASH, T, COLON, DOT, Z] = [0x2d, 0x54, 0x3a, 0x2e, 0x5a];

const { getTime, toISOString, toJSON } = Date.prototype;
const areNative = [getTime, toISOString, toJSON].every(isNative);

function digit(value: number, place: number): number {
  return ZERO + (((value / place) | 0) % 10);
}

/**
 * What a date's `toJSON` gives, in a fraction of its time. Undefined for anything but a `Date` from 1970 to 9999 whose
 * methods nobody has replaced.
 */
export function isoDate(date: Partial<Date>): string | undefined {
  if (!areNative || date.toJSON !== toJSON || date.toISOString !== toISOString) return undefined;
  const time = getTime.call(date);
  if (!(time >= 0 && time < YEAR_10000)) return undefined;

  const days = Math.floor(time / DAY) | 0;
  const ms = (time - days * DAY) | 0;
  const hour = (ms / 3_600_000) | 0;
  const minute = ((ms / 60_000) | 0) % 60;
  const second = ((ms / 1000) | 0) % 60;

  // The calendar repeats every 400 years, or 146,097 days. Years start on 1 March here, so that a leap day comes last.
  const sinceYearZero = days + 719_468;
  const cycle = (sinceYearZero / 146_097) | 0;
  const dayOfCycle = sinceYearZero - cycle * 146_097;
  const leapDays = ((dayOfCycle / 1460) | 0) - ((dayOfCycle / 36_524) | 0) + ((dayOfCycle / 146_096) | 0);
  const yearOfCycle = ((dayOfCycle - leapDays) / 365) | 0;
  const dayOfYear = dayOfCycle - (365 * yearOfCycle + (yearOfCycle >> 2) - ((yearOfCycle / 100) | 0));
  const monthsSinceMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const day = dayOfYear - (((153 * monthsSinceMarch + 2) / 5) | 0) + 1;
  const month = ((monthsSinceMarch + 2) % 12) + 1;
  const year = cycle * 400 + yearOfCycle + (month <= 2 ? 1 : 0);

  // One call makes a flat string, where joining the parts would make a tree of them.
  // prettier-ignore
  return String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1), DASH,
    digit(month, 10), digit(month, 1), DASH,
    digit(day, 10), digit(day, 1), T,
    digit(hour, 10), digit(hour, 1), COLON,
    digit(minute, 10), digit(minute, 1), COLON,
    digit(second, 10), digit(second, 1), DOT,
    digit(ms, 100), digit(ms, 10), digit(ms, 1), Z,
  );
}

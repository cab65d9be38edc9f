import { runInThisContext } from 'node:vm';
import { returnWithoutBlanks } from '../../lib/input/dto/blanks';
import { shapeOf } from '../../lib/input/dto/shape';

it.each([
  ['// see #12', true],
  ['// Clients set this, or set it (later).', true],
  ["hint = 'Order #a, like this.';", true],
  ['#id = 1;', false],
  ['set other(value) {}', false],
  ['register() { return tag`a ${this} b`; }', false],
  ['register() { return track(this /* itself */); }', false],
])('a DTO with %s may be copied: %s', (members, isCopied) => {
  const type = runInThisContext(`(class { blank; ${members}\n})`);
  expect(returnWithoutBlanks(shapeOf(type)).includes('return copy;')).toBe(isCopied);
});

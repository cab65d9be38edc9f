import { runInThisContext } from 'node:vm';
import { Cached } from 'flintwork';
import { hidesState } from '../../lib/cache/hidden-state';

/** From text, so that no compiler or formatter changes it. */
const instanceWith = (members: string): object => runInThisContext(`new (class { shown = 1; ${members}\n})()`);

it.each([
  "colour = '#fff';",
  '// see #12',
  '/* see this.#id */',
  'link = `#top ${1} #middle ${`#inner`} #end`;',
  'isTag(text) { return /#\\w+/.test(text); }',
  '// not classPrivateFieldGet(this)',
])('sees no private field in: %s', (members) => {
  expect(hidesState(instanceWith(members))).toBe(false);
});

it.each([
  '#id = 1;',
  '#$id = 1;',
  '#é = 1;',
  "url = 'http://a'; #id = 1; other = 'b';",
  "// it's\n #id = 1; // it's",
  'a(text) { return /[`/*]/.test(text); } #id = 1; b(text) { return /[*/`]/.test(text); }',
  'a = 4 / 2; #id = 1; b = 4 / 2;',
  // The tokenizer takes this regular expression for a division.
  "a(text) { label: {} /'/.test(text); } #id = 1;",
  'get id() { return __classPrivateFieldGet(this, _id, "f"); }',
  'get id() { return tslib["__classPrivateFieldGet"](this, _id, "f"); }',
  'get id() { return _class_private_field_get(this, _id); }',
  'get id() { return __privateGet(this, _id); }',
])('sees the private field in: %s', (members) => {
  expect(hidesState(instanceWith(members))).toBe(true);
});

it('lets @Cached take an argument whose class only mentions a #', async () => {
  class Theme {
    // see #12
    colour = '#fff';
  }
  class Painter {
    runs = 0;
    @Cached() async paint({ colour }: Theme) {
      return `${colour} ${++this.runs}`;
    }
  }
  const painter = new Painter();
  const black = Object.assign(new Theme(), { colour: '#000' });
  expect(await painter.paint(new Theme())).toBe('#fff 1');
  expect(await painter.paint(black)).toBe('#000 2');
  expect(await painter.paint(new Theme())).toBe('#fff 1');
});

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { exports as entryPoints } from '../../package.json';

const root = join(__dirname, '../..');
const read = (file: string) => readFileSync(join(root, file), 'utf8');
const filesIn = (folder: string, ending: string) =>
  (readdirSync(join(root, folder), { recursive: true }) as string[])
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name}`);
const codesIn = (text: string) => [...new Set(text.match(/\bFW_[A-Z_]+[A-Z]/g))].sort();
const pages = ['README.md', ...filesIn('docs', '.md')];

function anchorsOf(page: string) {
  const prose = read(page).replace(/^```[^]*?^```$/gm, '');
  const headings = [...prose.matchAll(/^#+ (.*)$/gm)].map(([, heading]) => heading.toLowerCase());
  return headings.map((heading) => heading.replace(/[^\w -]/g, '').replaceAll(' ', '-'));
}

describe('the manual', () => {
  it('lists exactly the error codes that exist', () => {
    expect(codesIn(read('docs/error-codes.md'))).toEqual(codesIn(filesIn('lib', '.ts').map(read).join()));
  });

  it.each(Object.keys(entryPoints).filter((path) => !path.endsWith('.json')))(
    'mentions every export of %s',
    async (path) => {
      const words = new Set(pages.map(read).join().match(/\w+/g));
      expect(Object.keys(await import(`flintwork${path.slice(1)}`)).filter((name) => !words.has(name))).toEqual([]);
    },
  );

  it('has every page in the README, and no broken link', () => {
    expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
    const links = pages.flatMap((page) =>
      [...read(page).matchAll(/\]\((?!https?:|#)([^)#\s]+)[^)\s]*\)/g)].map(([, to]) => join(dirname(page), to)),
    );
    expect(links.filter((link) => !existsSync(join(root, link)))).toEqual([]);
  });

  it('links only to headings that exist', () => {
    const broken = pages.flatMap((page) =>
      [...read(page).matchAll(/\]\(([\w./-]*)#([^)]+)\)/g)]
        .filter(([, to, anchor]) => !anchorsOf(to ? join(dirname(page), to) : page).includes(anchor))
        .map(([, to, anchor]) => `${page}: ${to}#${anchor}`),
    );
    expect(broken).toEqual([]);
  });
});

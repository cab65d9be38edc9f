import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Controller, Get, Render } from 'flintwork';
import { folderWith } from '../support/folders';
import { onBothEngines, startError } from '../support/serve';

@Controller()
class Pages {
  @Get() @Render('page') page() {}
}

function viewsSavedAs(encode: (source: string) => Buffer) {
  const root = folderWith({});
  writeFileSync(join(root, 'page.eta'), encode(`<p><%~ include('part') %>é</p>`));
  writeFileSync(join(root, 'part.eta'), encode('caf<%= 1 + 1 %>'));
  return { root };
}

onBothEngines('a template', (serve) => {
  it.each([
    ['UTF-8 with a mark', (source: string) => Buffer.from(`\ufeff${source}`)],
    ['UTF-16LE', (source: string) => Buffer.from(`\ufeff${source}`, 'utf16le')],
    ['UTF-16BE without a mark', (source: string) => Buffer.from(source, 'utf16le').swap16()],
  ])('may be saved as %s', async (_, encode) => {
    const client = await serve({ routes: [Pages], views: viewsSavedAs(encode) });
    expect((await client.get('/')).text).toBe('<p>caf2é</p>');
  });
});

it('a template in a legacy code page stops the start', async () => {
  const error = await startError({ routes: [Pages], views: viewsSavedAs((source) => Buffer.from(source, 'latin1')) });
  expect(error.message).toMatch(/page\.eta is neither UTF-8 nor UTF-16/);
});

import { type Command, readArguments } from './command';
import { inspect, INSPECT_HELP, INSPECT_OPTIONS } from './inspect';
import type { RouteRow } from './route-rows';

const HEADINGS = ['METHOD', 'PATH', 'HANDLER', 'GUARDS', 'CACHE', 'LANE', 'FROM C'];
const IN_PLACE_OF_METHODS: Record<string, string> = { websocket: 'WS', mount: '*' };

function cellsOf(row: RouteRow): string[] {
  const { kind, methods, host = '', path, handler, cache, lane, native } = row;
  const guards = row.public ? ['(public)', ...row.guards] : row.guards;
  return [
    IN_PLACE_OF_METHODS[kind] ?? methods.join(','),
    host + path,
    handler,
    guards.join(', ') || '-',
    cache ? cache.type + (cache.ttl === null ? '' : ` ${cache.ttl}s`) : '-',
    lane,
    native.reason ? `${native.answer}: ${native.reason}` : native.answer,
  ];
}

function table(lines: string[][]): string {
  const widths = HEADINGS.map((_, column) => Math.max(...lines.map((cells) => cells[column]!.length)));
  const pad = (cell: string, column: number): string => cell.padEnd(widths[column]!);
  return lines.map((cells) => cells.map(pad).join('  ').trimEnd()).join('\n');
}

/** Each cure once, after the paths that it is for. */
function advice(rows: readonly RouteRow[]): string[] {
  return [...new Set(rows.flatMap(({ cures }) => cures))].map((cure) => {
    const paths = rows.filter(({ cures }) => cures.includes(cure)).map(({ path }) => path);
    return `For C to answer ${paths.join(', ')}: ${cure}`;
  });
}

export const routes: Command = {
  summary: "List an app's routes, with their guards and caches",
  help: `Usage: flintwork routes [module] [options]

Lists each route with its handler, its guards, its cache, whether it takes the fast lane, and whether C answers it.
Fastify plugins are not loaded, so the routes that they add are missing, and a route that their hooks could cover is
marked "maybe".

Options:
  --json               Print JSON
${INSPECT_HELP}`,

  async run(args) {
    const { values, operand } = readArguments(args, { ...INSPECT_OPTIONS, json: { type: 'boolean' } });
    const rows = await inspect('routes', operand, values);
    if (values.json) return console.log(JSON.stringify(rows, null, 2));
    console.log([table([HEADINGS, ...rows.map(cellsOf)]), ...advice(rows)].join('\n\n'));
  },
};

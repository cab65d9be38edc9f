// Draws the chart of docs/performance.md from a run's results:
//   node spec/bench/chart.js results.json > docs/performance.svg
const { readFileSync } = require('node:fs');

const CASES = {
  'static-hit': 'StaticCache hit',
  'typed-get': 'GET with typed values',
  'post-dto': 'POST with a nested DTO',
  'signed-in': 'GET behind security headers, CORS, compression, a JWT and the logger',
};
const COLOURS = { flintwork: '#c2410c', 'flintwork-node': '#f0a878' };
const [WIDTH, LABELS, BARS, ROW] = [720, 200, 450, 22];

const { cases } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const groups = Object.entries(CASES).map(([name, title]) => {
  const found = cases.find((each) => each.name === name);
  if (!found) throw new Error(`The results lack the case ${name}.`);
  return { title, rows: found.rows.toSorted((a, b) => b.perCpuSecond - a.perCpuSecond) };
});
const highest = Math.max(...groups.flatMap(({ rows }) => rows.map((row) => row.perCpuSecond)));

let y = 26;
const parts = [`<text x="12" y="${y}" font-size="15">Requests per second of server CPU (more is better)</text>`];
for (const { title, rows } of groups) {
  parts.push(`<text x="12" y="${(y += ROW + 12)}" font-weight="bold">${title}</text>`);
  for (const { server, label, perCpuSecond } of rows) {
    const length = Math.round((BARS * perCpuSecond) / highest);
    parts.push(
      `<text x="${LABELS - 8}" y="${(y += ROW)}" text-anchor="end">${label}</text>`,
      `<rect x="${LABELS}" y="${y - 13}" width="${length}" height="16" fill="${COLOURS[server] ?? '#94a3b8'}"/>`,
      `<text x="${LABELS + length + 6}" y="${y}">${Math.round(perCpuSecond / 1000)}k</text>`,
    );
  }
}
console.log(`<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + 16}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/>
${parts.join('\n')}
</svg>`);

// Sets the ratios of a case beside what they must reach.

/** The figures that can have a target, and whether the target is a floor or a ceiling. */
const FIGURES = {
  perCpuSecond: { title: 'Req/CPU s', isFloor: true },
  cpuMicros: { title: 'CPU µs/req', isFloor: true },
  p50: { title: 'p50', isFloor: false },
  cpuMs: { title: 'CPU to start', isFloor: false },
  peakMiB: { title: 'RSS', isFloor: false },
};

/** A target bounds the first row's figure, divided by that of the row which names it. */
function compareWithTargets(name, entries, rows) {
  const [first] = rows;
  if (!first.server.startsWith('flintwork')) return [];
  return entries.flatMap(({ label, targets }, index) =>
    Object.entries(targets)
      .filter(([key]) => index > 0 && key in first)
      .map(([key, bound]) => {
        const { title, isFloor } = FIGURES[key];
        const ratio = first[key] / rows[index][key];
        const isMet = isFloor ? ratio >= bound : ratio <= bound;
        return {
          label: `${name}: ${first.label} ÷ ${label}`,
          figure: title,
          ratio,
          mustReach: `${isFloor ? 'at least' : 'at most'} ${bound}`,
          verdict: isMet ? 'met' : 'MISSED',
        };
      }),
  );
}

/** So that a target whose rival could not run is not taken for met. */
function unmeasuredTargets(name, entries) {
  return entries
    .filter(({ targets }) => Object.keys(targets).length > 0)
    .map(({ label }) => ({ label: `${name}: against ${label}`, verdict: 'NOT RUN' }));
}

const TARGET_COLUMNS = [
  ['Figure', 'figure'],
  ['Ratio', 'ratio', 2],
  ['Must reach', 'mustReach'],
  ['Verdict', 'verdict'],
];

module.exports = { compareWithTargets, TARGET_COLUMNS, unmeasuredTargets };

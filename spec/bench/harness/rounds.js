function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** From the lowest to the highest value, in percent of the median. One value has none. */
const spread = (values) =>
  values.length > 1 ? (100 * (Math.max(...values) - Math.min(...values))) / median(values) : undefined;

/** Gives each item's results. A round begins one item later than the last, so that drift favours no server. */
async function interleave(items, rounds, measure) {
  const results = items.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < items.length; turn++) {
      const index = (round + turn) % items.length;
      results[index].push(await measure(items[index]));
    }
  }
  return results;
}

module.exports = { interleave, median, spread };

// A rule lists the query parameters that a cache ignores, by name, or by a prefix and `*`. Names are compared as they
// were sent, so one that is spelt with escapes is kept. addon/query.c does the same.

export function isIgnored(name: string, rule: readonly string[]): boolean {
  return rule.some((each) => (each.endsWith('*') ? name.startsWith(each.slice(0, -1)) : name === each));
}

export function withoutQuery(target: string): string {
  const split = target.indexOf('?');
  return split === -1 ? target : target.slice(0, split);
}

/** The target's query without the parameters that the rule ignores, and without empty ones. */
export function keptQuery(target: string, rule: readonly string[]): string {
  const query = target.slice(withoutQuery(target).length + 1);
  const isKept = (pair: string): boolean => pair !== '' && !isIgnored(pair.split('=', 1)[0]!, rule);
  return query.split('&').filter(isKept).join('&');
}

export function withoutIgnored(target: string, rule: readonly string[]): string {
  if (rule.length === 0 || !target.includes('?')) return target;
  const kept = keptQuery(target, rule);
  return kept === '' ? withoutQuery(target) : `${withoutQuery(target)}?${kept}`;
}

/** Each sample of a scrape's text, by its name and labels. */
export function samplesOf(text: string): Record<string, number> {
  const lines = text.split('\n').filter((line) => line !== '' && !line.startsWith('#'));
  return Object.fromEntries(lines.map((line) => [line.replace(/ \S+$/, ''), Number(line.split(' ').at(-1))]));
}

/** The counts of requests, by keys such as `GET /tasks/:id 200`. The scrapes themselves are left out. */
export function routeCountsOf(text: string): Record<string, number> {
  const lines = text.matchAll(/^flintwork_route_requests_total\{method="(.*)",route="(.*)",status="(.*)"\} (\d+)$/gm);
  const counts = [...lines].filter(([, , route]) => route !== '/metrics');
  return Object.fromEntries(counts.map(([, method, route, status, count]) => [`${method} ${route} ${status}`, +count]));
}

import { badOption } from '../errors';

const LABEL = /^([a-z\d_-]+|:[A-Za-z_]\w*)$/;
const VALUE = /^[a-z\d_-]+$/;

function isVariable(label: string): boolean {
  return label.startsWith(':');
}

/** Checks a `host` option, and gives it with its fixed labels in lower case. */
export function readHost(owner: string, host: unknown): string {
  const given = typeof host === 'string' ? host.split('.') : [''];
  const labels = given.map((label) => (isVariable(label) ? label : label.toLowerCase()));
  if (labels.every((label) => LABEL.test(label))) return labels.join('.');
  throw badOption(
    `${owner} has the host '${String(host)}'.\n` +
      "Give a name in ASCII with no scheme or port, such as 'api.example.com' or ':tenant.example.com'.",
  );
}

export function hostVariablesOf(host = ''): string[] {
  return host
    .split('.')
    .filter(isVariable)
    .map((label) => label.slice(1));
}

/** Equal for two hosts that match the same requests. */
export function hostShapeOf(host = ''): string {
  return host.replace(/:\w+/g, ':');
}

/** The values of a host's variables in this name, or undefined if the name does not fit. */
export function matchHost(host: string, name: string): Record<string, string> | undefined {
  const labels = host.split('.');
  const asked = name.split('.');
  if (asked.length !== labels.length) return undefined;
  const values: Record<string, string> = {};
  for (const [index, label] of labels.entries()) {
    const value = asked[index]!;
    if (isVariable(label) && VALUE.test(value)) values[label.slice(1)] = value;
    else if (isVariable(label) || label !== value) return undefined;
  }
  return values;
}

/** Sorts hosts so that the first to fit a name is the closest: fixed names, then variables, then no host at all. */
export function byClosestHost(a: string | undefined, b: string | undefined): number {
  if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
  return hostVariablesOf(a).length - hostVariablesOf(b).length;
}

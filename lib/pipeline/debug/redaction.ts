// A debug page ends up in screenshots and bug reports, so what looks like a credential is taken out of its text.
import type { RequestFacts } from '../../http/light-request';
import { percentDecoded } from '../../http/target';

const HIDDEN = '[hidden]';
const SECRET_WORDS = 'secret|passw|pwd|token|key|credential|auth|signature|session|csrf|salt';
const SECRET_NAME = new RegExp(SECRET_WORDS, 'i');
/** A shorter value would be found inside ordinary words. */
const SHORTEST_SECRET = 6;

/** In each, the first group stays and the rest is hidden. */
const PATTERNS = [
  // The password of a URL.
  /(:\/\/[^\s:/@]{0,200}:)[^\s/]{1,500}(?=@)/g,
  /(\b(?:Bearer|Basic) )[\w.~+/=-]{8,}/g,
  // A quoted value that follows a telling name, as in `secret: 'abc'` or `env.TOKEN ?? "abc"`.
  new RegExp(
    `((?:${SECRET_WORDS})[^'"\`,;\\n]{0,40}?['"]?\\s?(?:[:=(]|\\?\\?|\\|\\|)\\s?\\[?(['"\`]))(?:\\\\.|(?!\\2).)+`,
    'gi',
  ),
  // The same in a query or a connection string.
  new RegExp(`((?:${SECRET_WORDS})\\w{0,40}=)[^\\s&;'"\`=>]+`, 'gi'),
];

function secretsAmong(values: object): string[] {
  const secrets = Object.entries(values).filter(([name]) => SECRET_NAME.test(name) && !/^(OLD)?PWD$|^:/.test(name));
  return secrets.flatMap(([, value]) => value as unknown).filter((value) => typeof value === 'string');
}

function credentialsOf({ headers, query, params }: RequestFacts): string[] {
  const cookies = (headers.cookie ?? '').split(';').map((pair) => pair.slice(pair.indexOf('=') + 1).trim());
  const withoutScheme = (headers.authorization ?? '').split(' ').at(-1)!;
  const named = [headers, query, params, process.env].flatMap((values) => secretsAmong(values ?? {}));
  return [...cookies, ...cookies.map(percentDecoded), withoutScheme, ...named];
}

/** Gives a function that hides this request's credentials, the environment's secrets, and what is spelt like one. */
export function redactionFor(request: RequestFacts): (text: string) => string {
  const known = credentialsOf(request).filter(({ length }) => length >= SHORTEST_SECRET);
  known.sort((one, other) => other.length - one.length);
  return (text) => {
    let shown = text;
    for (const secret of known) shown = shown.replaceAll(secret, HIDDEN);
    for (const pattern of PATTERNS) shown = shown.replace(pattern, `$1${HIDDEN}`);
    return shown;
  };
}

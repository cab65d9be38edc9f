// The page that a browser gets for a failure under `debug: true`.
import { messageOf } from '../../errors';
import { type Frame, framesOf, sourceAround } from '../../errors/frames';
import type { Context } from '../../http/context';
import { HttpResponse } from '../../http/response';
import { escapeHtml } from '../../support';
import { redactionFor } from './redaction';

/** Makes text fit for the page. */
type Show = (text: string) => string;

const MOST_CAUSES = 4;
const LINES_AROUND = 5;

const STYLE = `
:root { color-scheme: light dark; --red: #d93a3f; --faint: #8881; --rule: #8884 }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2.5rem auto; padding: 0 1.25rem }
h1, h2 { margin: 0 0 1.25rem; font-weight: 600; white-space: pre-wrap; overflow-wrap: anywhere }
h1 { font-size: 1.5rem } h2 { font-size: 1.15rem }
section, footer { margin-top: 1.5rem; padding-top: 1.25rem; border-top: 1px solid var(--rule) }
header, footer, .other, .number { opacity: .65 } footer { font-size: .875rem }
.kind { margin: 0; color: var(--red); font-weight: 600 }
pre, summary, .frame { font: 13px/1.6 ui-monospace, monospace }
summary, .frame { padding: .15rem 0; overflow-wrap: anywhere } summary { cursor: pointer } .frame { padding-left: 1.1em }
pre { margin: .4rem 0 .9rem; padding: .5rem 0; background: var(--faint); border-radius: 6px; overflow-x: auto }
.line { display: block; padding-right: 1rem } .failed { background: #d93a3f2e }
.number { display: inline-block; width: 3.5em; margin-right: 1.25em; text-align: right; user-select: none }`;

/** A browser names HTML first when it opens a page, and not when a script asks. */
export function wantsDebugPage(ctx: Context): boolean {
  return ctx.setup.debug && /^text\/html\b/i.test(ctx.exchange.request.headers.accept ?? '');
}

function frameHtml(frame: Frame, isOpen: boolean, show: Show): string {
  const source = frame.isOwn ? sourceAround(frame, LINES_AROUND) : [];
  if (source.length === 0) return `<div class="frame${frame.isOwn ? '' : ' other'}">${show(frame.text)}</div>`;
  const lines = source.map(({ number, text }) => {
    const kind = number === frame.line ? 'line failed' : 'line';
    return `<span class="${kind}"><span class="number">${number}</span>${show(text)}</span>`;
  });
  return `<details${isOpen ? ' open' : ''}><summary>${show(frame.text)}</summary><pre>${lines.join('')}</pre></details>`;
}

function errorHtml(error: unknown, isCause: boolean, show: Show): string {
  const { name, code } = Object(error) as { name?: unknown; code?: unknown };
  const kind = [name, code].filter((part) => typeof part === 'string').join(' ') || 'A value that is no Error';
  const heading = isCause ? 'h2' : 'h1';
  const frames = framesOf(Object(error));
  const firstOwn = frames.find(({ isOwn }) => isOwn);
  return `<section><p class="kind">${isCause ? 'Caused by ' : ''}${show(kind)}</p>
<${heading}>${show(messageOf(error))}</${heading}>
${frames.map((frame) => frameHtml(frame, frame === firstOwn, show)).join('\n')}</section>`;
}

function causesOf(error: unknown): unknown[] {
  const causes: unknown[] = [];
  let { cause } = Object(error) as Error;
  while (cause !== undefined && causes.length < MOST_CAUSES) {
    causes.push(cause);
    cause = (Object(cause) as Error).cause;
  }
  return causes;
}

/** It names the route and not the URL, and shows no header, cookie or body, since those may hold credentials. */
export function debugPage(ctx: Context, error: unknown, status: number): HttpResponse {
  const { request } = ctx.exchange;
  const redact = redactionFor(request);
  const show: Show = (text) => escapeHtml(redact(text));
  const route = show(`${request.method} ${ctx.setup.route.path}`);
  const html = `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${status} in ${route}</title><style>${STYLE}</style>
<header>${status} in ${route} · request ${show(request.id)}</header>
${errorHtml(error, false, show)}
${causesOf(error)
  .map((cause) => errorHtml(cause, true, show))
  .join('\n')}
<footer>This page is shown because the app has <code>debug: true</code>. Turn that off in production.</footer></html>`;
  const headers = {
    'cache-control': 'no-store',
    'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'",
    'x-request-id': request.id,
  };
  return new HttpResponse(html, { status, mediaType: 'text/html', headers });
}

import { dirname, join } from 'node:path';
import { escapeHtml } from '../support';
import { misconfigured, NotFound } from '../errors';
import type { Context } from '../http/context';
import { HttpResponse } from '../http/response';
import { pathOf } from '../http/target';
import { FileResponse } from '../responses/file';
import { HtmlResponse } from '../responses/text';
import { segmentsOf } from '../routing/path';

const ASSETS = ['swagger-ui.css', 'swagger-ui-bundle.js', 'favicon-32x32.png'];

// A file of its own, so that the page needs no inline script.
const START = `const { root, spec } = document.getElementById('ui').dataset;
fetch(spec).then((response) => response.json()).then((api) => {
  // Behind a proxy that adds a prefix, only the browser knows where the app is.
  api.servers ??= [{ url: new URL(root, location.href).href.replace(/\\/$/, '') }];
  SwaggerUIBundle({ spec: api, dom_id: '#ui', deepLinking: true, validatorUrl: null });
});
`;

const POLICY =
  "default-src 'self'; img-src 'self' data: https:; style-src 'self' 'unsafe-inline'; connect-src *; frame-ancestors 'self'";

function assetFolder(): string {
  try {
    return dirname(require.resolve('swagger-ui-dist/package.json'));
  } catch (error) {
    const problem = 'Swagger UI needs the files of the package swagger-ui-dist, which a bundle cannot hold.';
    const cure = 'Copy node_modules/swagger-ui-dist into a node_modules folder beside the bundle.';
    throw misconfigured('FW_PEER_MISSING', `${problem}\n${cure}`, error);
  }
}

/** Every link is relative, so that the page works under any prefix. `documentPath` is the whole path of the document. */
export function swaggerPage(ctx: Context, title: string, documentPath: string): HttpResponse {
  // Without its files, the page would be blank.
  assetFolder();
  // As sent, since a trailing slash changes where a relative link leads.
  const path = pathOf(ctx.request.url);
  const root = '../'.repeat(path.split('/').length - 2) || './';
  const link = (to: string): string => escapeHtml(root + segmentsOf(to).join('/'));
  const page = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<link rel="icon" href="${link(path)}/favicon-32x32.png">
<link rel="stylesheet" href="${link(path)}/swagger-ui.css">
</head>
<body>
<div id="ui" data-root="${root}" data-spec="${link(documentPath)}"></div>
<script src="${link(path)}/swagger-ui-bundle.js"></script>
<script src="${link(path)}/start.js"></script>
</body>
</html>
`;
  return new HtmlResponse(page, { headers: { 'content-security-policy': POLICY } });
}

export function swaggerAsset(name: string): HttpResponse {
  if (name === 'start.js') return new HttpResponse(START, { mediaType: 'text/javascript' });
  if (!ASSETS.includes(name)) throw new NotFound();
  return new FileResponse(join(assetFolder(), name), { headers: { 'cache-control': 'no-cache' } });
}

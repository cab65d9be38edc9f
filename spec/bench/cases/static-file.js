const { readFileSync } = require('node:fs');
const { gzipSync } = require('node:zlib');
const { BROWSER } = require('../exchanges');

// Real minified code, so that it compresses as a script does.
const script = readFileSync(require.resolve('swagger-ui-dist/swagger-ui.js'), 'utf8').slice(100_000, 130_000);

module.exports = {
  title: "A gzipped 30 KB script from StaticFiles, with a browser's headers and logging on",
  measure: 'throughput',
  // Level 9 is what Flintwork compresses a stored answer with.
  files: { 'public/app.js': script, 'public/app.js.gz': gzipSync(script, { level: 9 }) },
  request: {
    path: '/assets/app.js',
    headers: { ...BROWSER, Accept: '*/*', 'Sec-Fetch-Dest': 'script', 'Sec-Fetch-Mode': 'no-cors' },
  },
  answer: {
    status: 200,
    type: 'text/javascript',
    text: script,
    headers: {
      'content-encoding': 'gzip',
      'cache-control': 'no-cache',
      'x-content-type-options': 'nosniff',
      vary: 'Accept-Encoding',
    },
  },
  servers: [
    { server: 'flintwork', script: 'flintwork-files' },
    { server: 'nginx', note: 'sendfile' },
    { server: 'nginx', note: 'no sendfile', sendfile: 'off' },
  ],
};

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { which } from '../../scripts/system-packages';
import { freePort, HOST, ServerProcess } from './servers';

export type Proxy = ServerProcess & { url: string };

async function startProxy(command: string, args: string[], configure: (port: number) => string): Promise<Proxy> {
  const port = await freePort();
  const server = new ServerProcess(port, which(command) ?? command, args);
  writeFileSync(join(server.folder, 'proxy.conf'), configure(port));
  return Object.assign(await server.start(), { url: `http://${HOST}:${port}` });
}

export interface NginxOptions {
  /** Directives beside `proxy_pass`. */
  location?: string;
  /** Directives of the upstream, such as `keepalive 4;`. */
  upstream?: string;
}

/** nginx with what `configure` gives as its `http` block, until the spec file ends. */
export function startNginxWith(configure: (port: number) => string): Promise<Proxy> {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  return startProxy(
    'nginx',
    ['-p', './', '-c', 'proxy.conf', '-e', 'stderr'],
    (port) => `
      daemon off;
      master_process off;
      pid nginx.pid;
      events {}
      http {
        access_log off;
        ${temporary.join(' ')}
        ${configure(port)}
      }`,
  );
}

/** nginx in front of the app on `appPort`, until the spec file ends. Without options it has its default settings. */
export function startNginx(appPort: number, { location = '', upstream = '' }: NginxOptions = {}): Promise<Proxy> {
  return startNginxWith(
    (port) => `
      upstream app { server ${HOST}:${appPort}; ${upstream} }
      server {
        listen ${HOST}:${port};
        location / { proxy_pass http://app; ${location} }
      }`,
  );
}

/** haproxy in front of the app on `appPort`, until the spec file ends. With `checkPath`, it checks that every 50 ms. */
export function startHaproxy(appPort: number, { checkPath }: { checkPath?: string } = {}): Promise<Proxy> {
  return startProxy(
    'haproxy',
    ['-db', '-f', 'proxy.conf'],
    (port) => `
      global
        nbthread 1
        maxconn 100
      listen app
        mode http
        timeout connect 10s
        timeout client 30s
        timeout server 30s
        bind ${HOST}:${port}
        ${checkPath ? `option httpchk GET ${checkPath}` : ''}
        server app ${HOST}:${appPort} ${checkPath ? 'check inter 50ms fall 1000' : ''}\n`,
  );
}

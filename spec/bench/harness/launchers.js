// How each kind of server is started. A launcher gives the `command`, and `listening`, which resolves to the port.
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');
const { onlyChildOf } = require('./processes');
const { BENCH, COMPILED, which } = require('./setup');

const HOST = '127.0.0.1';
/** What Varnish would write to its log for each hit. Flintwork logs nothing for a native one. */
const UNLOGGED = [
  ...['ReqStart', 'ReqMethod', 'ReqURL', 'ReqProtocol', 'ReqHeader', 'ReqUnset', 'ReqAcct', 'Timestamp', 'Hit'],
  ...['RespProtocol', 'RespStatus', 'RespReason', 'RespHeader', 'RespUnset', 'VCL_call', 'VCL_return', 'Filters'],
];

async function freePort() {
  const probe = net.createServer().listen(0, HOST);
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** Copies a file of servers/ to a new folder, with its `{{names}}` filled in, and gives its path. */
function writeConfig(name, folder, values) {
  const template = fs.readFileSync(path.join(BENCH, 'servers', name), 'utf8');
  const file = path.join(fs.mkdtempSync(path.join(folder, 'config-')), name);
  fs.writeFileSync(
    file,
    template.replace(/\{\{(\w+)\}\}/g, (_, key) => values[key]),
  );
  return file;
}

function node({ script, node: runtime }) {
  return {
    command: [runtime?.path ?? process.execPath, path.join(COMPILED, `${script}.js`)],
    async listening(child, signal) {
      const [port] = await once(createInterface(child.stdout ?? child.stdio[3]), 'line', { signal });
      return Number(port);
    },
  };
}

async function nginx({ sendfile }, folder) {
  const port = await freePort();
  const config = writeConfig('nginx.conf', folder, { port, folder, sendfile });
  const prefix = path.dirname(config);
  return {
    command: [which('nginx'), '-p', prefix, '-c', config, '-e', 'stderr'],
    // nginx writes its pid file once the port is its own.
    async listening(_child, signal) {
      while (!fs.existsSync(path.join(prefix, 'nginx.pid'))) await sleep(10, undefined, { signal });
      return port;
    },
  };
}

async function accepts(port) {
  const socket = net.connect(port, HOST);
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

async function varnish(_entry, folder, backend) {
  const port = await freePort();
  const config = writeConfig('varnish.vcl', folder, { backendPort: backend.port });
  return {
    command: [
      ...[which('varnishd'), '-F', '-j', 'none', '-T', 'none', '-n', path.join(path.dirname(config), 'work')],
      ...['-a', `${HOST}:${port}`, '-f', config, '-s', 'malloc,64m'],
      // One pool, for the one core that it has.
      ...['-p', 'thread_pools=1', '-p', `vsl_mask=${UNLOGGED.map((record) => `-${record}`).join(',')}`],
    ],
    async listening(_child, signal) {
      while (!(await accepts(port))) await sleep(50, undefined, { signal });
      return port;
    },
    // The process that was started only manages its one child, which serves.
    servingPid: ({ pid }) => onlyChildOf(pid),
  };
}

module.exports = { freePort, HOST, LAUNCHERS: { nginx, node, varnish } };

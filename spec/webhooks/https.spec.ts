import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { selfSigned } from '../support/certificate';
import { folderWith } from '../support/folders';
import { startReceiver, verified } from './support';

const tls = selfSigned();

/** Node reads NODE_EXTRA_CA_CERTS only as it starts, so the sender needs a process of its own. */
async function sendTrusting(cert: Buffer, target: object) {
  const folder = folderWith({ 'trusted.pem': cert.toString() });
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: join(folder, 'trusted.pem') };
  const args = [join(__dirname, 'fixtures/send-once.js'), JSON.stringify(target)];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env, timeout: 25_000 });
  return JSON.parse(stdout);
}

describe('a webhook over HTTPS', () => {
  it('reaches a receiver whose certificate is trusted', async () => {
    const { target, received } = await startReceiver(() => 204, tls);
    const receipt = await sendTrusting(tls.cert, target);
    expect(received.map((delivery) => verified(delivery))).toEqual([{ order: 7 }]);
    expect(receipt).toEqual({ id: received[0].headers['webhook-id'], status: 204, attempts: 1 });
  }, 30_000);

  it('is not sent to a receiver whose certificate is not trusted', async () => {
    const { target, received } = await startReceiver(() => 204, tls);
    const failure = await sendTrusting(selfSigned().cert, target);
    expect(failure).toEqual({
      reason: 'connection',
      attempts: 3,
      message: expect.stringContaining('SELF_SIGNED_CERT'),
    });
    expect(received).toEqual([]);
  }, 30_000);
});

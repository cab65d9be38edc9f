import { isPublicAddress, lookupPublic, namesPrivateAddress, NoPublicAddress } from '../../lib/webhooks/addresses';
import { rejection, secret, startReceiver, startSender } from './support';

const dns = jest.requireActual('node:dns');

function resolveTo(...addresses: string[]) {
  const found = addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 }));
  return jest.spyOn(dns, 'lookup').mockImplementation((_host, _options, done: (...args: unknown[]) => void) => {
    setImmediate(done, null, found);
  });
}

afterEach(() => jest.restoreAllMocks());

// These are only classified. Nothing connects to them.
describe('the classifier', () => {
  it.each([
    ['loopback', '127.0.0.1 127.255.255.254 ::1 0:0:0:0:0:0:0:1'],
    ['unspecified', '0.0.0.0 0.1.2.3 ::'],
    ['private', '10.0.0.1 172.16.0.0 172.31.255.255 192.168.1.1 100.64.0.1 fc00::1 fd00:ec2::254 fec0::1'],
    ['link-local', '169.254.169.254 fe80::1 fe80::1%eth0'],
    ['reserved', '192.0.0.1 192.0.2.1 198.18.0.1 240.0.0.1 255.255.255.255 2001:db8::1 100::1 4000::1 168.63.129.16'],
    ['multicast', '224.0.0.1 ff02::1'],
    ['IPv4-mapped', '::ffff:127.0.0.1 ::ffff:7f00:1 ::FFFF:A9FE:A9FE ::7f00:1 ::127.0.0.1 ::ffff:0:7f00:1'],
    ['NAT64', '64:ff9b::7f00:1 64:ff9b::10.0.0.1 64:ff9b:1::808:808'],
    ['6to4 and Teredo', '2002:7f00:1:: 2002:c0a8:101::1 2001:0:808:808::1'],
    ['malformed', 'example.com 8.8.8 010.8.8.8 134744072 [::1]'],
  ])('refuses %s addresses', (_kind, addresses) => {
    expect(addresses.split(' ').filter(isPublicAddress)).toEqual([]);
  });

  it('accepts public addresses, however they are carried', () => {
    const addresses =
      '8.8.8.8 172.15.255.255 172.32.0.0 100.128.0.0 2606:4700::1 ::ffff:8.8.8.8 64:ff9b::808:808 2002:808:808::1';
    expect(addresses.split(' ').filter((address) => !isPublicAddress(address))).toEqual([]);
  });

  it('sees through the spellings that a URL may have', () => {
    const named = (hosts: string) => hosts.split(' ').map((host) => namesPrivateAddress(new URL(`http://${host}/`)));
    expect(named('0 0xa.1 012.0.0.1 2852039166 10.0.0.1. ①⓪.0.0.1 %31%30.0.0.1 a@10.0.0.1 [::1]')).not.toContain(false);
    expect(named('example.com 8.8.8.8 [2606:4700::1] 10.0.0.1@example.com')).not.toContain(true);
  });

  it('gives a socket only the public addresses of a name', async () => {
    const look = (all: boolean) =>
      new Promise((resolve) => lookupPublic('a.test', { all }, (...args) => resolve(args)));
    resolveTo('10.0.0.1', '8.8.8.8', '::1');
    expect(await look(true)).toEqual([null, [{ address: '8.8.8.8', family: 4 }]]);
    expect(await look(false)).toEqual([null, '8.8.8.8', 4]);
    resolveTo('10.0.0.1', '::1');
    expect(await look(true)).toEqual([expect.any(NoPublicAddress), []]);
  });
});

describe('the guard', () => {
  it.each(['127.0.0.1', '127.1', '2130706433', '0x7f.0.0.1', '0177.0.0.1', '[::ffff:127.0.0.1]'])(
    'keeps a delivery from the loopback receiver, spelt %s',
    async (host) => {
      const receiver = await startReceiver();
      const { sender } = await startSender({}, { webhookSender: undefined });
      const sent = sender.send('order.paid', { order: 1 }, { url: `http://${host}:${receiver.port}/`, secret });
      expect(await rejection(sent)).toMatchObject({ reason: 'address', attempts: 0 });
      expect(receiver.connections).toBe(0);
    },
  );

  it.each(['http', 'https'])('judges what a name resolves to over %s, and does not retry', async (scheme) => {
    const receiver = await startReceiver();
    const { sender } = await startSender({ allowPrivateAddresses: false });
    const lookup = resolveTo('127.0.0.1');
    const url = `${scheme}://receiver.test:${receiver.port}/`;
    expect(await rejection(sender.send('order.paid', { order: 1 }, { url, secret }))).toMatchObject({
      reason: 'address',
      attempts: 1,
    });
    expect([lookup.mock.calls.length, receiver.connections]).toEqual([1, 0]);
  });

  it('is lifted by allowPrivateAddresses', async () => {
    const receiver = await startReceiver();
    const { sender } = await startSender();
    resolveTo('127.0.0.1');
    await sender.send('order.paid', { order: 1 }, { url: `http://receiver.test:${receiver.port}/`, secret });
    expect(receiver.received[0].headers.host).toBe(`receiver.test:${receiver.port}`);
  });

  it('takes only http and https URLs', async () => {
    const { port } = await startReceiver();
    const { sender } = await startSender();
    for (const url of [`ftp://127.0.0.1:${port}/`, 'data:,x', '/hook', undefined, `http://%zz@127.0.0.1:${port}/`])
      expect(await rejection(sender.send('order.paid', { order: 1 }, { url, secret }))).toMatchObject({
        reason: 'url',
      });
  });

  it('follows no redirect', async () => {
    const other = await startReceiver();
    const receiver = await startReceiver((_, response) => void response.writeHead(307, { location: other.url }).end());
    const { sender } = await startSender();
    const error = await rejection(sender.send('order.paid', { order: 1 }, receiver.target));
    expect(error).toMatchObject({ reason: 'status', status: 307, message: expect.stringContaining('not followed') });
    expect(other.connections).toBe(0);
  });

  it('does not go through the global agent, which is where a proxy would be', async () => {
    const receiver = await startReceiver();
    const { sender } = await startSender();
    const global = jest.spyOn(jest.requireActual('node:http').globalAgent, 'addRequest');
    await sender.send('order.paid', { order: 1 }, receiver.target);
    expect(global).not.toHaveBeenCalled();
  });
});

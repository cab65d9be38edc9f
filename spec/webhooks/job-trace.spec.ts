import { readJob, readTrace, writeJob } from '../../lib/webhooks/job-format';

const delivery = {
  id: 'msg_1',
  name: 'order.paid',
  method: 'POST',
  url: 'https://shop.example/hooks',
  secrets: ['whsec_a'],
  contentType: 'application/json',
  body: Buffer.from('{}'),
} as const;
const trace = { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` };

test('a traced job is a version 1 job with one more field, so a released worker delivers it', () => {
  const released = { ...delivery, version: 1, body: 'e30=' };
  expect(writeJob(delivery)).toStrictEqual(released);
  expect(writeJob(delivery, trace)).toStrictEqual({ ...released, trace });
});

test.each([undefined, null, 'text', { traceparent: 7 }])('a job whose trace is %j opens without one', (damaged) => {
  const job = { ...writeJob(delivery), trace: damaged };
  expect([readJob(job), readTrace(job)]).toEqual([delivery, undefined]);
});

import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { IsDate, IsInt, IsOptional, IsString, Validate, ValidateNested, ValidatorConstraint } from 'class-validator';
import { type AppOptions, Body, Injectable, Schema, ValidationError, Webhook } from 'flintwork';
import { z } from 'zod';
import { OrderPaid, rejection, startReceiver, startSender } from './support';

class Line {
  @IsString() sku!: string;
}

class Card {
  @IsString() last4!: string;
}

class Invoice {
  @Expose({ name: 'invoice_id' }) @IsInt() id!: number;
  @IsString() type = 'invoice.sent';
  @IsOptional() @IsDate() at?: Date;
  @IsOptional() @IsString() total?: string;
  @IsOptional() @Transform(({ value }) => value * 100, { toClassOnly: true }) @IsInt() cents?: number;
  @IsOptional() @ValidateNested() @Type(() => Line) lines?: Line[];
  @IsOptional() @ValidateNested() @Type(() => Line) byName?: Map<string, Line>;
  @IsOptional() @Schema(z.object({ a: z.number() })) meta?: object;
  @IsOptional()
  @ValidateNested()
  @Type(() => Object, { discriminator: { property: 'kind', subTypes: [{ name: 'card', value: Card }] } })
  paidBy?: object;
  @Exclude() margin?: number;
  undecorated?: string;
}

@Injectable()
class Stock {
  skus = ['a'];
}

@Injectable()
@ValidatorConstraint()
class InStock {
  constructor(private readonly stock: Stock) {}

  async validate(sku: string) {
    if (sku === 'throw') throw new ValidationError('No such thing');
    return this.stock.skus.includes(sku);
  }
}

class Restocked {
  @Validate(InStock) sku!: string;
}

const Note = z.object({ text: z.string(), pinned: z.boolean().default(false) });

class Events {
  @Webhook('invoice') invoice(@Body() _event: Invoice) {}
  @Webhook('orders') orders(@Body({ type: [OrderPaid] }) _events: OrderPaid[]) {}
  @Webhook('restocked') restocked(@Body() _event: Restocked) {}
  @Webhook('note') note(@Body(Note) _event: z.infer<typeof Note>) {}
  @Webhook('text') text(@Body() _text: string) {}
  @Webhook('bytes') bytes(@Body() _bytes: Buffer) {}
  @Webhook('free') free(@Body({ unchecked: true }) _event: unknown) {}
  @Webhook('maybe') maybe(@Body({ optional: true }) _event?: OrderPaid) {}
  @Webhook('ping') ping() {}
}

async function start(options: AppOptions = {}) {
  const { target, received } = await startReceiver();
  const { sender } = await startSender({}, { webhooks: [Events], ...options });
  const send = (name: string, payload: unknown) => sender.send(name, payload, target).then(() => received.at(-1));
  const json = async (name: string, payload: unknown) => JSON.parse(String((await send(name, payload)).body));
  return { send, json, received };
}

describe('a payload', () => {
  it('hides what an instance excludes, although toJSON has flattened it', async () => {
    const invoice = Object.assign(new Invoice(), { id: 1, margin: 5 });
    const { json } = await start();
    const sent = await json('free', { invoice, toJSON: () => ({ invoice: { ...invoice } }) });
    expect(sent).toEqual({ invoice: { invoice_id: 1, type: 'invoice.sent' } });
  });

  it('carries only declared fields, at every depth', async () => {
    const { json } = await start();
    const extra = { password: 'x' };
    const line = { sku: 'a', ...extra };
    const invoice = {
      ...{ id: 1, margin: 3, undecorated: 'x', lines: [line], byName: new Map([['first', line]]) },
      ...{ meta: { a: 1, ...extra }, paidBy: { kind: 'card', last4: '4242', ...extra }, ...extra },
    };
    for (const payload of [invoice, Object.assign(new Invoice(), invoice)]) {
      expect(await json('invoice', payload)).toEqual({
        invoice_id: 1,
        type: 'invoice.sent',
        lines: [{ sku: 'a' }],
        byName: { first: { sku: 'a' } },
        meta: { a: 1 },
        paidBy: { kind: 'card', last4: '4242' },
      });
    }
    expect(await json('orders', [{ order: 1, ...extra }])).toEqual([{ order: 1 }]);
    expect(await json('note', { text: 'é😀', ...extra })).toEqual({ text: 'é😀', pinned: false });
  });

  it("is serialised as a response is, without the receiver's transforms", async () => {
    class Money {}
    class Row {
      id = 1;
      at = new Date(0);
      total = new Money();
      cents = 5;
      @Exclude() lines = [{ sku: 'hidden' }];
    }
    const { json } = await start({ encoders: [{ matches: (value) => value instanceof Money, encode: () => '€5' }] });
    const shown = { at: '1970-01-01T00:00:00.000Z', total: '€5', cents: 5 };
    expect(await json('invoice', new Row())).toEqual({ invoice_id: 1, type: 'invoice.sent', ...shown });
    expect(await json('free', new Row())).toEqual({ id: 1, ...shown });
  });

  it('may be text, bytes or nothing', async () => {
    const { send } = await start();
    const sent = [await send('text', 'é'), await send('bytes', Uint8Array.of(255, 0))];
    sent.push(await send('ping', undefined), await send('maybe', undefined));
    expect(sent.map(({ headers, body }) => [headers['content-type'], body.toString('hex')])).toEqual([
      ['text/plain; charset=utf-8', 'c3a9'],
      ['application/octet-stream', 'ff00'],
      [undefined, ''],
      [undefined, ''],
    ]);
  });

  it('is checked by injected validators', async () => {
    expect(await (await start()).json('restocked', { sku: 'a' })).toEqual({ sku: 'a' });
  });

  it.each<[string, unknown, string]>([
    ['invoice', { id: NaN }, 'payload.invoice_id'],
    ['invoice', { id: 1, lines: [{ sku: 1 }] }, 'payload.lines.0.sku'],
    ['invoice', { id: 1, paidBy: { kind: 'cash' } }, 'payload.paidBy'],
    ['invoice', { id: Promise.resolve(1) }, 'a promise'],
    ['invoice', null, 'must be an object'],
    ['invoice', undefined, 'required'],
    ['orders', { order: 1 }, 'must be a list'],
    ['restocked', { sku: 'b' }, 'payload.sku'],
    ['restocked', { sku: 'throw' }, 'No such thing'],
    ['note', { text: 1 }, 'payload.text'],
    ['text', {}, 'a string'],
    ['bytes', 'text', 'a Buffer'],
    ['ping', {}, 'no @Body()'],
  ])('of %s is refused: %j', async (name, payload, problem) => {
    const { send, received } = await start();
    expect(await rejection(send(name, payload))).toMatchObject({
      code: 'FW_BAD_PAYLOAD',
      status: 500,
      message: expect.stringContaining(problem),
    });
    expect(received).toEqual([]);
  });
});

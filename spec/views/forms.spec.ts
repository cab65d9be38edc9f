import { Type } from 'class-transformer';
import { IsIn, IsOptional, Length, ValidateNested } from 'class-validator';
import { Body, Controller, FormError, Get, Param, Post, redirect, Render, RenderErrors } from 'flintwork';
import { onBothEngines } from '../support/serve';
import { folderWith } from '../support/folders';

const root = folderWith({
  'form.eta': `<%~ JSON.stringify({
    heading: it.heading,
    title: [form.value('title', 'Untitled'), form.error('title')],
    tags: [form.values('tags[]', ['home']), form.error('tags[]')],
    city: [form.value('address[city]'), form.error('address[city]'), form.error('address')],
    whole: form.error(),
    count: form.errors.length,
  }) %>`,
});

class Address {
  @Length(2, 20, { message: 'Bad city' }) city!: string;
}

class Task {
  @Length(1, 5, { message: 'Bad title' }) title!: string;
  @IsOptional() @IsIn(['home', 'work'], { each: true, message: 'Bad tag' }) tags?: string[];
  @IsOptional() @ValidateNested() @Type(() => Address) address?: Address;
}

@Controller()
class Tasks {
  @Get()
  @Render('form')
  blank() {}

  @Post('/:list')
  @RenderErrors('form', async (ctx) => ({ heading: `List ${ctx.request.params.list}` }))
  create(@Param('list') _list: number, @Body() task: Task) {
    if (task.title === 'taken') throw new FormError({ title: 'Taken' });
    if (task.title === 'full') throw new FormError('The list is full');
    return redirect('/', 303);
  }
}

onBothEngines('@RenderErrors', (serve) => {
  const start = () => serve({ views: { root }, routes: [Tasks] });

  it('gives a form that has not been sent its initial values', async () => {
    const page = await (await start()).get('/');
    expect(page.json()).toEqual({
      title: ['Untitled', null],
      tags: [['home'], null],
      city: ['', null, null],
      count: 0,
    });
  });

  it('shows the errors of each field with what was typed', async () => {
    const form = { title: 'Too long', 'tags[]': ['work', 'play'], 'address[city]': 'X' };
    const page = await (await start()).post('/7', { form });
    expect([page.status, page.headers['content-type']]).toEqual([400, 'text/html; charset=utf-8']);
    expect(page.json()).toEqual({
      heading: 'List 7',
      title: ['Too long', 'Bad title'],
      tags: [['work', 'play'], 'Bad tag'],
      city: ['X', 'Bad city', 'Bad city'],
      count: 3,
    });
  });

  it('shows a multipart form again, leaving empty what was not sent', async () => {
    const body = new FormData();
    body.set('title', 'Too long');
    const page = await (await start()).post('/7', { body });
    expect(page.json()).toMatchObject({ title: ['Too long', 'Bad title'], tags: [[], null] });
  });

  it('shows a FormError, and lets a good form pass', async () => {
    const client = await start();
    const send = (title: string) => client.post('/7', { form: { title } });
    expect((await send('taken')).json()).toMatchObject({ title: ['taken', 'Taken'] });
    expect((await send('full')).json()).toMatchObject({ title: ['full', null], whole: 'The list is full' });
    expect((await send('good')).status).toBe(303);
  });

  it('shows a form that could not be parsed as empty, with the reason', async () => {
    const headers = { 'content-type': 'multipart/form-data; boundary=x' };
    const page = await (await start()).post('/7', { headers, body: '--x\r\ncut' });
    expect([page.status, page.json<{ whole: string }>().whole]).toEqual([400, expect.stringContaining('cut short')]);
  });

  it('leaves JSON requests and bad paths to the usual answer', async () => {
    const client = await start();
    expect((await client.post('/7', { json: { title: 'taken' } })).json()).toMatchObject({
      errors: [{ loc: ['body', 'title'], type: 'form', msg: 'Taken' }],
    });
    expect((await client.post('/seven', { form: { title: 'good' } })).json()).toMatchObject({
      errors: [{ loc: ['path', 'list'] }],
    });
  });
});

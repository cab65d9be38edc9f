import {
  Body,
  Context,
  Controller,
  Ctx,
  CurrentUser,
  Get,
  NotFound,
  Param,
  Post,
  redirect,
  type RedirectResponse,
  Render,
  RenderErrors,
  Requires,
  sessionOf,
} from 'flintwork';
import { User } from 'flintwork/users';
import { NoteForm } from './forms';
import { type Note, NoteStore } from './note-store';

declare module 'flintwork' {
  interface SessionData {
    /** Shown once, on the next page. */
    notice: string;
  }
}

/** A redirect, so that reloading the page does not send the form again. */
function backToList(ctx: Context, notice: string): RedirectResponse {
  sessionOf(ctx).set('notice', notice);
  return redirect(ctx.pathFor('list'), 303);
}

@Controller()
@Requires('authenticated', { redirect: 'signInPage' })
export class NoteController {
  constructor(private readonly notes: NoteStore) {}

  @Get('/')
  @Render('notes/list')
  list(@CurrentUser() user: User, @Ctx() ctx: Context): { notes: Note[]; notice?: string } {
    return { notes: this.notes.list(user.id), notice: sessionOf(ctx).take('notice') };
  }

  @Get('/notes/new')
  @Render('notes/new')
  newNotePage(): void {}

  @Post('/notes/new')
  @RenderErrors('notes/new')
  create(@Body() note: NoteForm, @CurrentUser() user: User, @Ctx() ctx: Context): RedirectResponse {
    this.notes.add(user.id, note);
    return backToList(ctx, 'Note saved.');
  }

  @Post('/notes/:id/delete')
  remove(@Param('id') id: number, @CurrentUser() user: User, @Ctx() ctx: Context): RedirectResponse {
    if (!this.notes.remove(user.id, id)) throw new NotFound();
    return backToList(ctx, 'Note deleted.');
  }
}

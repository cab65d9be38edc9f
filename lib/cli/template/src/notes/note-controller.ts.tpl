import { Body, Controller, Get, Param, Post } from 'flintwork';
import { NewNote, Note, Problem } from './note';
import { NoteService } from './note-service';

@Controller('/notes', { tags: ['notes'] })
export class NoteController {
  constructor(private readonly notes: NoteService) {}

  @Get('', { returns: [Note] })
  list(): Note[] {
    return this.notes.list();
  }

  @Get('/:id', { returns: Note, responses: { 404: { model: Problem } } })
  show(@Param('id') id: number): Note {
    return this.notes.find(id);
  }

  @Post('', { returns: Note })
  create(@Body() data: NewNote): Note {
    return this.notes.add(data);
  }
}

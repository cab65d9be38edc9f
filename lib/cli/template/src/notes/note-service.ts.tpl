import { Injectable, NotFound } from 'flintwork';
import type { NewNote, Note } from './note';

@Injectable()
export class NoteService {
  readonly #notes = new Map<number, Note>();
  #lastId = 0;

  list(): Note[] {
    return [...this.#notes.values()];
  }

  find(id: number): Note {
    const note = this.#notes.get(id);
    if (!note) throw new NotFound(`There is no note ${id}.`);
    return note;
  }

  add({ text }: NewNote): Note {
    const note = { id: ++this.#lastId, text };
    this.#notes.set(note.id, note);
    return note;
  }
}

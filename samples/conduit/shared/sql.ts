export type SqlValue = string | number | null;

/** A statement, or a part of one, with its values kept apart from its text. */
export class Sql {
  constructor(
    readonly text: string,
    readonly values: readonly SqlValue[],
  ) {}
}

/** Each `${value}` becomes a parameter, and only another `sql` adds to the text, so input never can. */
export function sql(strings: TemplateStringsArray, ...parts: (SqlValue | Sql)[]): Sql {
  const pieces = parts.map((part) => (part instanceof Sql ? part : new Sql('?', [part])));
  return new Sql(
    strings.map((text, index) => text + (pieces[index]?.text ?? '')).join(''),
    pieces.flatMap((piece) => piece.values),
  );
}

/** libsql cuts text at a NUL, and UTF-8 has no spelling for half of a surrogate pair. */
export function isStorable(value: unknown): boolean {
  return typeof value !== 'string' || !(value.includes('\0') || /\p{Surrogate}/u.test(value));
}

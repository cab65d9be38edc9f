/**
 * What is compared of an email or username. It is stored, so a change to it needs a migration.
 * The databases' own case folding covers only ASCII, or depends on their locale.
 */
export function keyOf(text: string): string {
  const visible = text.replace(/\p{Default_Ignorable_Code_Point}/gu, '').normalize('NFKC');
  // Lower case alone leaves "ß" apart from "SS", and upper case alone leaves it apart from "ẞ".
  return visible.toLowerCase().toUpperCase().toLowerCase().normalize('NFKC');
}

// The room that text takes, estimated without a browser. The widths are those of DejaVu Sans, which is a wide font.

/** The size of plain text, in pixels. */
export const FONT_SIZE = 11;
/** Bold letters are so much wider. */
export const BOLD = 1.14;

const WIDTHS: readonly (readonly [RegExp, number])[] = [
  [/[ijlI.,:;'|/ ]/, 0.32],
  [/[ftr()[\]!-]/, 0.41],
  [/[mwMW%@…—\u2e80-\uffff]/, 1],
  [/[A-Z+=<>~^−×&#]/, 0.77],
];

export function textWidth(text: string, size = FONT_SIZE): number {
  let ems = 0;
  for (const letter of text) ems += WIDTHS.find(([letters]) => letters.test(letter))?.[1] ?? 0.63;
  return ems * size;
}

/** The middle is what goes, since long names tend to differ at their ends. */
export function shorten(text: string, room: number, size = FONT_SIZE): string {
  if (textWidth(text, size) <= room) return text;
  const letters = [...text];
  const cut = (half: number): string => `${letters.slice(0, half).join('')}…${letters.slice(-half).join('')}`;
  let half = Math.max(1, Math.min(Math.floor(letters.length / 2) - 1, Math.ceil(room / size / 0.6)));
  while (half > 1 && textWidth(cut(half), size) > room) half--;
  return cut(half);
}

/** Text broken between words into at most `most` lines. Empty text gives none. */
export function wrap(text: string, room: number, size: number, most: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(/\s+/).filter(Boolean)) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length === most || (lines.length > 0 && textWidth(joined, size) <= room))
      lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines.map((line) => shorten(line, room, size));
}

/** Short, and without the grouping that would make a year look like an amount. */
export function tickText(value: number): string {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(10));
  return (
    size >= 1e7 || (size < 1e-4 && size > 0) ? rounded.toExponential().replace('+', '') : String(rounded)
  ).replace(/^-/, '−');
}

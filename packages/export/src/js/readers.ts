// The functions with which an exported module reads a row's fields, as source text. Each gives NaN for a missing value.
import type { Column } from '@tauline/core';
import { wordsFor } from '../tree/values';

export const FIELD_SOURCE = `function field(row, name) {
  const cell = row[name];
  if (cell === undefined && !(name in row)) throw new TypeError(\`The row has no field "\${name}". Give null for a missing value.\`);
  return cell === null || cell === undefined || cell === '' ? NaN : cell;
}

function refuseField(name, wanted) {
  throw new TypeError(\`The field "\${name}" must be \${wanted}.\`);
}`;

/** For each kind of column, its reader's name and source. */
export const READERS: Readonly<Record<Column['kind'], { readonly name: string; readonly source: string }>> = {
  number: {
    name: 'readNumber',
    source: `function readNumber(row, name) {
  const cell = field(row, name);
  if (typeof cell === 'number') return cell;
  const isNumeric = typeof cell === 'string' ? /^[+-]?(\\d+\\.?\\d*|\\.\\d+)(e[+-]?\\d+)?$/i.test(cell) : typeof cell !== 'object';
  return isNumeric ? Number(cell) : refuseField(name, 'a number');
}`,
  },
  factor: {
    name: 'readText',
    source: `function readText(row, name) {
  const cell = field(row, name);
  return Number.isNaN(cell) ? NaN : String(cell);
}`,
  },
  boolean: {
    name: 'readTruth',
    source: `function readTruth(row, name) {
  const cell = field(row, name);
  if (typeof cell === 'boolean' || Number.isNaN(cell)) return Number(cell);
  const word = String(cell).toLowerCase();
  if (${JSON.stringify(wordsFor(1))}.includes(word)) return 1;
  return ${JSON.stringify(wordsFor(0))}.includes(word) ? 0 : refuseField(name, 'true or false');
}`,
  },
  date: {
    name: 'readTime',
    source: `// A time without a zone is UTC.
function readTime(row, name) {
  const cell = field(row, name);
  if (cell instanceof Date || Number.isNaN(cell)) return Number(cell);
  const form = /^(\\d{4}-\\d\\d-(\\d\\d))(?:[T ](\\d\\d:\\d\\d(?::\\d\\d(?:\\.\\d+)?)?) ?(?:Z|([+-]\\d\\d):?(\\d\\d)?)?)?$/;
  const [, date, day, clock = '00:00', hours = '+00', minutes = '00'] = form.exec(cell) ?? [];
  const time = new Date(date).getUTCDate() === Number(day) ? Date.parse(\`\${date}T\${clock}\${hours}:\${minutes}\`) : NaN;
  return Number.isNaN(time) ? refuseField(name, 'a Date, or text such as "2024-03-01T14:30"') : time;
}`,
  },
};

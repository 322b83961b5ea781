import { createRuntime } from '@tauline/core';
import { linear } from '@tauline/linear';
import { Random } from '@tauline/numeric';

export { near } from '../../../tools/test/near';

export const tl = createRuntime().use(linear);
export const fit = (data, formula, more = {}) => tl.fit('linear', data, { formula, ...more });
export const codes = ({ warnings }) => warnings.map(({ code }) => code);
export const field = (rows, name) => (rows.toRows?.() ?? rows.coefficients ?? rows).map((row) => row[name]);

export function table(rows, makeRow) {
  const random = new Random(1);
  return Array.from({ length: rows }, (_, i) => makeRow(random, i));
}

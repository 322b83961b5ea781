import { createRuntime, decodeJson, encodeJson, Frame } from '@tauline/core';
import { Cholesky, column, dot, gram, multiply, range } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

const context = createRuntime().context();
const close = (values, digits) => values.map((value) => expect.closeTo(value, digits));

/** The rows with "smokes" as text, and as the true/false column that a file reader makes of it. */
function read(name) {
  const rows = readData(name)
    .toRows()
    .map((row) => ({ ...row, day: new Date(row.day as string), ts: new Date(row.ts as string) }));
  return [Frame.from(rows), Frame.from(rows.map((row) => ({ ...row, smokes: row['smokes'] === 'yes' })))];
}
const training = read('formulas-typed');
const fresh = read('formulas-typed-new');

/** Least squares, refined once because the normal equations square the condition number. */
function leastSquares({ x, y }) {
  const factor = new Cholesky(gram(x));
  const solve = (target) => factor.solve(Float64Array.from(range(x.cols), (j) => dot(column(x, j), target)));
  const rough = solve(y);
  const fitted = multiply(x, rough);
  return solve(y.map((value, i) => value - fitted[i])).map((step, j) => rough[j] + step);
}

describe.each(readReference('formulas-typed'))('$formula', ({ formula, rows, values, predicted }) => {
  const request = { formula, offset: 'subtract' };

  if (values)
    it("has the rows and columns of R's model.matrix", () => {
      for (const data of training) {
        const design = context.design(data, { ...request, keepAliased: true });
        expect([...design.rows]).toEqual(rows);
        expect([...design.x.data]).toEqual(close(values, 6));
      }
    });

  if (predicted)
    it("gives lm's predictions from a saved schema, for new rows together and one by one", () => {
      for (const data of training) {
        const design = context.design(data, request);
        const schema = decodeJson(JSON.parse(JSON.stringify(encodeJson(design.schema))));
        const coefficients = leastSquares(design);
        const predict = (frame) => {
          const { x, offset } = context.code(frame, schema);
          return [...multiply(x, coefficients)].map((value, i) => value + (offset?.[i] ?? 0));
        };
        const expected = close(
          predicted.filter((value) => value !== null),
          7,
        );
        for (const frame of fresh) {
          expect(predict(frame)).toEqual(expected);
          expect(frame.toRows().flatMap((row) => predict(Frame.from([row])))).toEqual(expected);
        }
      }
    });
  else
    it('codes a training row alone as it did among all', () => {
      const { x, schema } = context.design(training[0], request);
      const first = range(x.cols).map((j) => column(x, j)[0]);
      expect([...context.code(training[0].take([rows[0]]), schema).x.data]).toEqual(close(first, 10));
    });
});

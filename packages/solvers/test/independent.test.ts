import { createRuntime } from '@tauline/core';
import { toDense } from '@tauline/numeric';
import { solvers } from '@tauline/solvers';
import { arbitrary } from '@tauline/testkit';
import fc from 'fast-check';
import loadHighs from 'highs';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData, readReference } from '../../../tools/test/data';

const tl = createRuntime().use(solvers);
const names = tl.solvers.map(({ name }) => name);
const highs = await loadHighs();

const signed = (value, name) => `${value < 0 ? '-' : '+'} ${Math.abs(value)} ${name}`;

/** The primal programme in LP format. With `probe`, the objective is held under `cap` and the probe is minimised. */
function lpText({ x, y, tau, rowTau, weights, linear, equalities, inequalities }, probe?, cap?) {
  const columns = [...Array(x.cols).keys()];
  const rowsOf = (a, b, tail) => {
    const { data, rows } = toDense(a);
    return Array.from(
      b,
      (value, i) => `${columns.map((j) => signed(data[j * rows + i], `b${j}`)).join(' ')} ${tail(i)} ${value}`,
    );
  };
  const costs = Array.from(y, (_, i) => {
    const [weight, level] = [weights?.[i] ?? 1, rowTau?.[i] ?? tau];
    return `${signed(weight * level, `u${i}`)} ${signed(weight * (1 - level), `v${i}`)}`;
  });
  const objective = [...costs, ...columns.map((j) => signed(-(linear?.[j] ?? 0), `b${j}`))].join(' ');
  return [
    'Minimize',
    probe ? columns.map((j) => signed(probe[j], `b${j}`)).join(' ') : objective,
    'Subject To',
    ...(probe ? [`${objective} <= ${cap}`] : []),
    ...rowsOf(x, y, (i) => `+ u${i} - v${i} =`),
    ...(equalities ? rowsOf(equalities.a, equalities.b, () => '=') : []),
    ...(inequalities ? rowsOf(inequalities.a, inequalities.b, () => '>=') : []),
    'Bounds',
    ...columns.map((j) => `-1000 <= b${j} <= 1000`),
    'End',
  ].join('\n');
}

describe('against HiGHS', () => {
  it('every solver reaches the same objective', async () => {
    const problems = arbitrary.problem({
      ties: true,
      weights: true,
      rowTau: true,
      linear: true,
      constraints: true,
      sparse: true,
    });
    const property = fc.asyncProperty(problems, async (problem) => {
      const expected = highs.solve(lpText(problem)).ObjectiveValue;
      for (const solver of names) {
        const [{ objective }] = await tl.solve(problem, { solver });
        expect(Math.abs(objective - expected)).toBeLessThan(1e-9 * (1 + Math.abs(expected)));
      }
    });
    await fc.assert(property, { numRuns: 150, seed: 2 });
  });

  it('a solution is called unique just when the optimal set is a point', async () => {
    const seen = new Set();
    const property = fc.asyncProperty(
      arbitrary.problem({ ties: true, weights: true, maxRows: 25, maxCols: 4 }),
      async (problem) => {
        const [{ status, objective }] = await tl.solve(problem);
        const reach = (sign) =>
          highs.solve(
            lpText(
              problem,
              [1, Math.SQRT2, Math.PI, Math.E].map((value) => sign * value),
              objective + 1e-11,
            ),
          ).ObjectiveValue;
        expect(status).toBe(-reach(-1) - reach(1) > 1e-4 ? 'not-unique' : 'optimal');
        seen.add(status);
      },
    );
    await fc.assert(property, { numRuns: 150, seed: 3 });
    expect(seen.size).toBe(2);
  });
});

describe('against quantreg', () => {
  for (const { data, formula, weights, tau, objective, extra } of readReference('solvers').fits) {
    it.runIf(!extra || hasExtraData)(`every solver reaches R's objective on ${data}: ${formula}`, async () => {
      const design = tl.context().design(readData(data, { extra }), { formula, weights });
      for (const solver of names) {
        const solutions = await tl.solve({ x: design.x, y: design.y, weights: design.weights, tau }, { solver });
        solutions.forEach((solution, k) => expect(Math.abs(solution.objective / objective[k] - 1)).toBeLessThan(1e-9));
      }
    });
  }
});

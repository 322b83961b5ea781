// Nonlinear curves and total variation, beside nlrq and rqss.
import { tauline } from '@tauline/all';
import { Random } from '@tauline/numeric';
import type { Workload } from '../workload';

const ROWS = 20_000;

/** x is uniform on (0, 10) and z is normal. */
function curveData(
  rows: number,
  response: (x: number, z: number, error: number) => number,
): Record<string, Float64Array> {
  const random = new Random(1);
  const x = Float64Array.from({ length: rows }, () => 10 * random.uniform());
  const z = x.map(() => random.normal());
  return { x, z, y: x.map((value, i) => response(value, z[i], random.normal())) };
}

/** @param peer the R call, whose `value` has residuals that add up, in size, to twice its objective at the median */
function beside(
  model: string,
  options: Record<string, unknown>,
  makeData: () => Record<string, Float64Array>,
  peer: Record<string, string>,
  residuals: string,
): Workload {
  return {
    target: 2,
    prepare() {
      const data = makeData();
      const call = { model, data, options: { ...options, inference: 'none' } };
      return {
        call,
        run: async () => Number((await tauline.untyped.fit(model, data, call.options)).statistics[0].objective),
        vectors: data,
        setup: 'd <- data.frame(x, y, z)',
        peers: peer,
        objective: `sum(abs(${residuals})) / 2`,
      };
    },
  };
}

function logistic(rows: number): Workload {
  const formula = 'y ~ A / (1 + exp((m - x) / s))';
  const makeData = (): Record<string, Float64Array> =>
    curveData(rows, (x, _, error) => (10 + error) / (1 + Math.exp((5 - x) / 1.5)));
  const nlrq = `nlrq(${formula}, d, list(A = 8, m = 4, s = 1))`;
  return beside('nonlinear', { formula, start: { A: 8, m: 4, s: 1 } }, makeData, { nlrq }, 'resid(value)');
}

function brokenLine(formula: string, curve: (x: number) => number): Workload {
  const makeData = (): Record<string, Float64Array> =>
    curveData(ROWS, (x, z, error) => curve(x) + z + (0.5 + x / 10) * error);
  return beside('total-variation', { formula }, makeData, { rqss: `rqss(${formula}, data = d)` }, 'value$resid');
}

export const workloads: Record<string, Workload> = {
  nonlinear: logistic(ROWS),
  'nonlinear-small': logistic(500),
  variation: brokenLine('y ~ qss(x, lambda = 1) + z', Math.sin),
  'variation-monotone': brokenLine('y ~ qss(x, constraint = "D", lambda = 5) + z', (x) => -Math.log1p(x)),
};

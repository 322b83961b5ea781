// Designs for the models of tail risk.
import { range } from '@tauline/numeric';
import { normalDensity, normalQuantile, studentQuantile } from '@tauline/numeric/special';

/** y = 1 + 2x + (1 + x/2)e, with x uniform on (0, 1). `figureAt` gives the error's quantile or shortfall. */
const widening = (name, rows, errorOf, figureAt, more = {}) => ({
  name: `${name}, ${rows} rows`,
  options: { formula: 'y ~ x' },
  truth: (tau) => ({ '(Intercept)': 1 + figureAt(tau), x: 2 + figureAt(tau) / 2 }),
  draw(random) {
    const x = range(rows).map(() => random.uniform());
    return { x, y: x.map((value) => 1 + 2 * value + (1 + value / 2) * errorOf(random)) };
  },
  ...more,
});

const normalShortfall = (tau) => normalDensity(normalQuantile(tau)) / (tau > 0.5 ? 1 - tau : -tau);

export const shortfalls = [300, 2000].map((rows) =>
  widening('normal errors', rows, (random) => random.normal(), normalShortfall, { easy: rows > 1000 || [0.5] }),
);

/** Student's t on 3 degrees of freedom. */
export const heavyTail = widening(
  'heavy tails',
  1000,
  (random) => random.studentT(3),
  (tau) => studentQuantile(tau, 3),
);

/** Returns whose scale follows s' = 0.05 + 0.8s + 0.15|y|. Their value at risk is a multiple of it. */
export const clusteredReturns = {
  name: 'returns whose spread follows their size, 2000 rows',
  options: { formula: 'y ~ 1', method: 'symmetric' },
  truth(tau) {
    const multiple = Math.abs(normalQuantile(tau));
    return { '(Intercept)': 0.05 * multiple, risk: 0.8, size: 0.15 * multiple };
  },
  draw(random) {
    let scale = 0.6;
    const y = range(2000).map(() => {
      const value = scale * random.normal();
      scale = 0.05 + 0.8 * scale + 0.15 * Math.abs(value);
      return value;
    });
    return { y };
  },
};

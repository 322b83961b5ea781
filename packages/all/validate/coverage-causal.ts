// Designs for the models of @tauline/effects, whose truths are not those of a plain regression.
import { range, type Random } from '@tauline/numeric';
import { logistic } from '@tauline/numeric/internal';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';

const easyAt = (rows) => (rows >= 1000 ? true : [0.5]);

/** y = 1 + 2x + z + (0.5 + x)e, where x lies in (0, 2) and depends on both e and the instrument w. */
export const endogenous = (name, rows, strength) => ({
  name: `${name}, ${rows} rows`,
  options: { formula: 'y ~ x + z | w + z', steps: 10 },
  easy: strength >= 1 ? easyAt(rows) : [],
  draw: (random: Random) =>
    range(rows).map(() => {
      const [w, z, e, other] = range(4).map(() => random.normal());
      const x = 2 * normalCdf(strength * w + 0.6 * e + 0.4 * other);
      return { w, z, x, y: 1 + 2 * x + z + (0.5 + x) * e };
    }),
  truth: (tau) => ({ '(Intercept)': 1 + 0.5 * normalQuantile(tau), x: 2 + normalQuantile(tau), z: 1 }),
});

/** Without treatment y = x + e, and with it 1 + x + 2e. The log odds of treatment are `selection` times x. */
export const confounded = (name, rows, selection) => ({
  name: `${name}, ${rows} rows`,
  options: { formula: 'y ~ x', treatment: 'd' },
  easy: selection <= 0.5 ? easyAt(rows) : [],
  draw: (random: Random) =>
    range(rows).map(() => {
      const x = random.normal();
      const d = Number(random.uniform() < logistic(selection * x));
      return { x, d, y: d + x + (1 + d) * random.normal() };
    }),
  truth: (tau) => ({ d: 1 + (Math.sqrt(5) - Math.SQRT2) * normalQuantile(tau) }),
});

/** y = x + e in one group, and 1 + x + 2e in the other, where x is higher by a half. */
export const twoGroups = (rows) => ({
  name: `two groups, ${rows} rows`,
  options: { formula: 'y ~ x', group: 'g', grid: 40, replicates: 50 },
  easy: easyAt(rows),
  draw: (random: Random) =>
    range(rows).map((i) => {
      const g = i % 2;
      const x = g / 2 + random.normal();
      return { x, g, y: g + x + (1 + g) * random.normal() };
    }),
  truth: (tau) => ({ structure: 1 + (Math.sqrt(5) - Math.SQRT2) * normalQuantile(tau), composition: 0.5 }),
});

/** y = x + e for a normal x, so raising x for all raises every quantile as much. `size` rows share half of e's variance. */
export const shifted = (name, rows, size) => ({
  name,
  options: { formula: 'y ~ x', ...(size > 1 && { cluster: 'id' }) },
  easy: easyAt(rows),
  draw: (random: Random) =>
    range(rows / size).flatMap((id) => {
      const shared = random.normal();
      return range(size).map(() => {
        const x = random.normal();
        return { id, x, y: x + (shared + random.normal()) * Math.SQRT1_2 };
      });
    }),
  truth: (tau) => ({ '(Intercept)': Math.SQRT2 * normalQuantile(tau), x: 1 }),
});

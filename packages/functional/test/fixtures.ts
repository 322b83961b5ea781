import { createRuntime, Frame } from '@tauline/core';
import { functional } from '@tauline/functional';
import { Random, range } from '@tauline/numeric';

export const tl = createRuntime().use(functional);

export const gap = (a, b) => Array.from(a, (value, i) => Math.abs(value - b[i])).reduce((x, y) => Math.max(x, y), 0);

const WAVES = [
  () => 1,
  (s) => Math.sin(2 * Math.PI * s),
  (s) => Math.cos(2 * Math.PI * s),
  (s) => Math.sin(4 * Math.PI * s),
  (s) => Math.cos(4 * Math.PI * s),
  (s) => s,
];
export const cosine = (s) => Math.SQRT2 * Math.cos(2 * Math.PI * s);

/** The simulation of Battagliola (2021). An average subject's τ-quantile is `location + spread·Φ⁻¹(τ)`. */
export function simulate(
  random,
  { subjects = 200, visits = 10, points = 100, noise = 0.25, gamma = 0, beta = cosine } = {},
) {
  const n = subjects * visits;
  const columns = Object.fromEntries(
    ['id', 't', 'y', 'location', 'spread', ...range(points).map((h) => `x${h + 1}`)].map((name) => [
      name,
      new Float64Array(n),
    ]),
  );
  const integrals = range(visits).map((j) =>
    WAVES.map((wave) =>
      range(400).reduce((sum, k) => sum + (wave((k + 0.5) / 400) * beta((k + 0.5) / 400, j / (visits - 1))) / 400, 0),
    ),
  );
  const waves = range(points).map((h) => WAVES.map((wave) => wave((h + 1) / points)));
  const errors = new Random(random.integer(1e9));
  for (let i = 0, effect = 0; i < n; i++) {
    if (i % visits === 0) effect = 1.5 * Math.SQRT1_2 * random.normal();
    const c = [1, 2, 1, 0.5, 0.25, 1].map((variance, k) => (k % 5 ? 0 : 3) + Math.sqrt(variance) * random.normal());
    const combine = (values) => values.reduce((sum, value, k) => sum + c[k] * value, 0);
    columns.id[i] = Math.floor(i / visits);
    columns.t[i] = (i % visits) / (visits - 1);
    columns.location[i] = Math.log(5 * columns.t[i] + 1) + combine(integrals[i % visits]);
    columns.spread[i] = (1 + gamma * (c[0] + c[5] / 2)) * Math.SQRT1_2;
    columns.y[i] = effect + columns.location[i] + columns.spread[i] * random.normal();
    waves.forEach((at, h) => (columns[`x${h + 1}`][i] = combine(at) + noise * errors.normal()));
  }
  return Frame.from(columns);
}

/** The term for those curves, on their grid. */
export const curve = (points, more = '') => `curve(x1:x${points}, grid = c(${1 / points}, 1)${more})`;

export const expWarp = (a, t) => (Math.abs(a) < 1e-9 ? t : Math.expm1(a * t) / Math.expm1(a));
export const bumps = (t, first = 1, second = 1) =>
  first * Math.exp(-((6 * t - 1.5) ** 2) / 2) + second * Math.exp(-((6 * t - 4.5) ** 2) / 2);

/** Two bumps of random heights under the warps `expWarp` with a from −1 to 1, as a long table. */
export function warpedBumps(random, count = 9, points = 41, spread = 0.15) {
  return Frame.from(
    range(count).flatMap((id) => {
      const a = (2 * id) / (count - 1) - 1;
      const first = 1 + spread * random.normal();
      const second = 1 + spread * random.normal();
      return range(points).map((h) => ({
        id,
        a,
        t: h / (points - 1),
        y: bumps(expWarp(a, h / (points - 1)), first, second),
      }));
    }),
  );
}

// The simulation designs of the review by Xu (2020), and its measure of error.
import { mean, type Random } from '@tauline/numeric';
import { normalQuantile, studentQuantile } from '@tauline/numeric/special';

export const tau = Array.from({ length: 19 }, (_, k) => (k + 1) / 20);
const bend = (u) => -Math.log(u * (1 - u));

/** The intercept and slopes at each level. The covariates are uniform on [−1, 1]. */
export const planes = {
  1: (u) => [studentQuantile(u, 3), 2 * (u - 0.5)],
  2: (u) => [3 * (u - 0.5) * bend(u), 4 * (u - 0.5) ** 2 * bend(u)],
  3: (u) => [2 * normalQuantile(u), 2 * Math.min(u - 0.5, 0), 2 * u, 2, 1, 0],
};

export function drawPlanes(design, rows: number, random: Random) {
  return Array.from({ length: rows }, () => {
    const [intercept, ...slopes] = planes[design](random.uniform());
    const x = slopes.map(() => 2 * random.uniform() - 1);
    return {
      y: x.reduce((total, value, j) => total + value * slopes[j], intercept),
      ...Object.fromEntries(x.map((value, j) => [`x${j + 1}`, value])),
    };
  });
}

/** The quantiles of Design 4. */
export const wave = (x, u) => 3 * x + (0.5 + 2 * x + Math.sin(2 * Math.PI * x - 0.5)) * normalQuantile(u);

export function drawWave(rows: number, random: Random) {
  return Array.from({ length: rows }, () => random.uniform()).map((x) => ({ x, y: wave(x, random.uniform()) }));
}

export const rootMeanSquare = (errors) => Math.sqrt(mean(errors.map((error) => error ** 2)));

export function waveError(fit, rows) {
  const { quantiles } = fit.predict(rows);
  return rootMeanSquare(tau.flatMap((level, k) => rows.map(({ x }, i) => quantiles[k][i] - wave(x, level))));
}

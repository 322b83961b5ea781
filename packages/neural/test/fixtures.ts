import { createRuntime } from '@tauline/core';
import { neural } from '@tauline/neural';
import { Random } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';

export const tl = createRuntime().use(neural);

/** The quantiles of Design 4 in the review by Xu (2020). */
export const wave = (x, tau) => 3 * x + (0.5 + 2 * x + Math.sin(2 * Math.PI * x - 0.5)) * normalQuantile(tau);

/** Rows of that design. `time` is `y` censored, in about a quarter of the rows. */
export function drawWave(rows, seed) {
  const random = new Random(seed);
  return Array.from({ length: rows }, () => {
    const x = random.uniform();
    const [y, limit] = [wave(x, random.uniform()), -1 + 9 * random.exponential()];
    return { x, y, time: Math.min(y, limit), event: Number(y <= limit), noise: random.normal() };
  });
}

export const shareBelow = (rows, quantiles) => rows.filter(({ y }, i) => y <= quantiles[i]).length / rows.length;
export const codes = ({ warnings }) => warnings.map(({ code }) => code);

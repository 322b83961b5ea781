import { TaulineError, type Warn } from '@tauline/core';
import { listQuoted } from '@tauline/core/internal';
import type { Maximum } from '@tauline/likelihood';
import { columnBasis, maxAbs, mean, multiply, zeros } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import type { Sample, Setup } from './families';

/**
 * Finds the parameters that run off to infinity. A limit so far from a row's fit that it hardly bears on the likelihood
 * says nothing of the parameters; if the other limits and the active restrictions leave some undetermined, the data are separated (Albert and Anderson 1984).
 * @param names those of the regressors, and then of any thresholds
 * @param scaleAt the error's scale in a row
 */
export function separatedTerms(
  { name, x, offset, mass }: Sample,
  interval: NonNullable<Setup['interval']>,
  { theta, value, active }: Maximum,
  settings: { names: readonly string[]; logit: boolean; scaleAt: (i: number) => number; warn: Warn },
): string[] {
  const { names, logit, scaleAt, warn } = settings;
  const tail = Math.min(1e-3, 1e-6 + 1e-9 * Math.abs(value));
  const reach = logit ? -Math.log(tail) : -normalQuantile(tail);
  const fitted = multiply(x, theta.subarray(0, x.cols));
  const cuts = [0, ...theta.subarray(x.cols, names.length)];
  const undetermined = (stride: number): number[] => {
    const sides: [row: number, cut: number][] = [];
    let distant = 0;
    for (let i = 0; i < x.rows; i += stride) {
      interval(i, cuts).forEach((limit, upper, [a, b]) => {
        const room = ((upper ? 1 : -1) * (limit - fitted[i] - (offset?.[i] ?? 0))) / scaleAt(i);
        if (a === b ? upper : room < reach) sides.push([i, cuts.indexOf(limit)]);
        else if (a < b && room < Infinity) distant++;
      });
    }
    if (distant === 0 && stride === 1) return [];
    const height = sides.length + active.length + 1;
    const bearing = zeros(height, names.length);
    active.forEach(({ coefficients }, k) =>
      names.forEach((_, j) => (bearing.data[j * height + sides.length + k] = coefficients[j])),
    );
    sides.forEach(([i, cut], k) => {
      for (let j = 0; j < x.cols; j++) bearing.data[j * height + k] = x.data[j * x.rows + i];
      if (cut > 0) bearing.data[(x.cols + cut - 1) * height + k] = -1;
    });
    const { dependent } = columnBasis(bearing, 1e-9);
    const sizes = names.map((_, j) => maxAbs(bearing.data.subarray(j * height, (j + 1) * height)));
    return [...names.keys()].filter((j) =>
      dependent.some(
        ({ column, combination }) => column === j || Math.abs(combination[j]) * sizes[j] > 1e-7 * sizes[column],
      ),
    );
  };
  // A sample of the rows nearly always settles it.
  const stride = Math.ceil(x.rows / 5000);
  const found = stride > 1 && undetermined(stride).length === 0 ? [] : undetermined(1);
  const cure = 'Drop or merge terms, bound them with "restrict", or use the method "bayes" with priors.';
  if (found.length > 0 && Math.abs(value) < 1e-3 * (mass ? mean(mass) : 1))
    throw new TaulineError(
      'separation',
      `The regressors separate the levels of "${name}" perfectly, so the estimates are infinite. ${cure}`,
    );
  const terms = found.map((j) => names[j]);
  if (terms.length > 0)
    warn(
      'separation',
      `Some rows of "${name}" are predicted perfectly, so the estimates of ${listQuoted(terms)} are on their way to infinity. ${cure}`,
    );
  return terms;
}

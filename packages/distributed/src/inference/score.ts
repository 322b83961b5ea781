// Score tests of ℓ′β = c, and the sets of c that they accept. All the values of c in play share each round.
import { dot, multiply, type DenseMatrix } from '@tauline/numeric';
import type { Estimate, Work } from '../estimators/work';
import { combine } from '../shards/network';

/** A linear function ℓ′β of the coefficients. */
export interface Target {
  readonly functional: Float64Array;
  /** The combination of columns whose score is tested, if it is not to be projected. */
  readonly column?: Float64Array;
  readonly stdError: number;
  /** The value under the null hypothesis. */
  readonly value: number;
}

export interface ScoreResult {
  /** At the null hypothesis; absent if that fit was not found. */
  readonly statistic?: number;
  /** The accepted values, as intervals. */
  readonly set: readonly (readonly [number, number])[];
}

interface Trial {
  readonly target: number;
  readonly value: number;
  beta: Float64Array;
  step: number;
  last?: { beta: Float64Array; gradient: Float64Array; move: Float64Array; loss: number };
  statistic: number;
  settled: boolean;
}

/** The first values to try, in half-widths of the Wald interval from the estimate. */
const GRID = [-1.6, -1.1, -0.7, 0, 0.7, 1.1, 1.6];
const MOST_ROUNDS = 40;
const MOST_WIDENINGS = 12;

/**
 * Minimises the smoothed loss under each constraint ℓ′β = c, by Barzilai-Borwein steps along −H⁻¹(g − μℓ), with μ such
 * that the constraint still holds. For the rows' scores ξ and T = Σξ/√Σξ², the statistic is T·√((n − 1)/(n − T²)).
 */
async function settle(
  work: Work,
  fit: Estimate,
  inverse: DenseMatrix,
  targets: readonly Target[],
  trials: Trial[],
): Promise<void> {
  const { tau, options, pool, network } = work;
  const p = fit.beta.length;
  const { rows } = pool;
  const smoothing = { tau, kernel: options.kernel, bandwidth: fit.bandwidths.global };
  const images = targets.map(({ functional }) => multiply(inverse, functional));
  const directions = targets.map(({ column }, k) => column ?? images[k]);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const open = trials.filter(({ settled }) => !settled);
    if (open.length === 0) return;
    const asked = open.map(({ beta, target }) => ({ beta, direction: directions[target] }));
    const answers = await network.ask('trials', { ...smoothing, trials: asked });
    open.forEach((trial, k) => {
      const sums = combine(answers.map((answer) => answer[k]));
      const gradient = sums.slice(0, p).map((value) => value / rows);
      const loss = sums[p];
      const image = images[trial.target];
      const { functional } = targets[trial.target];
      let { last } = trial;
      if (last && !(loss <= last.loss * (1 + 1e-12))) trial.step /= 4;
      else {
        const ratio = (-rows * dot(gradient, directions[trial.target])) / Math.sqrt(sums[p + 1]) || 0;
        trial.statistic = ratio / Math.sqrt(Math.max(1e-9, rows - ratio * ratio) / (rows - 1));
        const along = dot(image, gradient) / dot(image, functional);
        const move = multiply(inverse, gradient).map((value, j) => along * image[j] - value);
        // Against the fall in loss that is left, the rise from the free fit stands for the squared statistic.
        const left = -dot(move, gradient);
        const rise = along * dot(image, gradient);
        const unit = targets[trial.target].stdError ** 2 / dot(image, functional);
        trial.settled = left <= 1e-3 * Math.max(unit, rise / 10);
        if (last) {
          const before = dot(last.move, last.gradient);
          const after = dot(last.move, gradient);
          trial.step *= after > before ? Math.min(10, before / (before - after)) : 10;
        }
        last = { beta: trial.beta, gradient, move, loss };
        trial.last = last;
      }
      const { beta, move } = last;
      trial.beta = beta.map((value, j) => value + trial.step * move[j]);
    });
  }
}

/** The test of Tan, Battey and Zhou (2022), inverted on a grid that is widened until both ends reject. */
export async function scoreSets(
  work: Work,
  fit: Estimate,
  inverse: DenseMatrix,
  targets: readonly Target[],
  critical: number,
): Promise<ScoreResult[]> {
  const centres = targets.map(({ functional }) => dot(functional, fit.beta));
  const scans = targets.map((): Trial[] => []);
  const open = (target: number, value: number): Trial => {
    const { functional } = targets[target];
    const image = multiply(inverse, functional);
    const gap = (trial: Trial): number => Math.abs(trial.value - value);
    const near = scans[target].reduce<Trial | undefined>((a, b) => (a && gap(a) <= gap(b) ? a : b), undefined);
    const from = near?.beta ?? fit.beta;
    const length = (value - dot(functional, from)) / dot(functional, image);
    return { target, value, beta: from.map((b, j) => b + length * image[j]), step: 1, statistic: NaN, settled: false };
  };
  const scan = async (values: (own: readonly Trial[], target: number) => number[]): Promise<void> => {
    const trials = scans.flatMap((own, target) => values(own, target).map((value) => open(target, value)));
    await settle(work, fit, inverse, targets, trials);
    for (const trial of trials) scans[trial.target].push(trial);
    for (const own of scans) own.sort((a, b) => a.value - b.value);
  };
  const accepts = (trial: Trial): boolean => Math.abs(trial.statistic) <= critical;
  const crossings = (own: readonly Trial[]): number[] =>
    own.slice(1).flatMap((right, k) => {
      const left = own[k];
      if (accepts(left) === accepts(right)) return [];
      const edge = critical * Math.sign((accepts(left) ? right : left).statistic);
      return left.value + ((right.value - left.value) * (edge - left.statistic)) / (right.statistic - left.statistic);
    });

  const nulls = targets.map(({ value }, target) => open(target, value));
  await settle(work, fit, inverse, targets, nulls);
  await scan((_, k) => GRID.map((step) => centres[k] + step * critical * targets[k].stdError));
  for (let pass = 0; pass < MOST_WIDENINGS; pass++)
    await scan((own, k) => [own[0], own[own.length - 1]].filter(accepts).map(({ value }) => 2 * value - centres[k]));
  for (let pass = 0; pass < 2; pass++) await scan(crossings);
  if (scans.flat().some(({ settled }) => !settled))
    work.context.warn(
      'not-converged',
      `At tau = ${work.tau} some fits behind the score sets did not converge, so their ends are rough.`,
    );
  return scans.map((own, k) => {
    const ends = [...(accepts(own[0]) ? [-Infinity] : []), ...crossings(own), Infinity];
    const set = Array.from({ length: ends.length >> 1 }, (_, at) => [ends[2 * at], ends[2 * at + 1]] as const);
    return { statistic: nulls[k].settled ? nulls[k].statistic : undefined, set };
  });
}

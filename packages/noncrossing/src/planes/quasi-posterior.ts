// The quasi-posterior of Cai and Jiang (2015): exp(−Σₖ Σᵢ wᵢ·ρ_τₖ(yᵢ − zᵢ'βₖ))·π(β), where every coefficient rises with k.
import type { Schedule } from '@tauline/likelihood';
import { recordChain } from '@tauline/likelihood/internal';
import { checkLoss, Cholesky, column, dot, gram, identity, invertUpper, mean, multiply, sum } from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';
import { columnsOf, plus, times } from '@tauline/numeric/internal';
import { normalCdf, normalLogCdf, normalQuantile } from '@tauline/numeric/special';
import { residualsOf, type Planes, type Sample } from './sample';

export interface QuasiPosterior {
  readonly sample: Sample;
  readonly tau: readonly number[];
  /** Coefficient j divided by `units[j]` has the prior. */
  readonly units: Float64Array;
  readonly priorScale: number;
  readonly priorDf?: readonly number[];
}

/** A chain's position, with the residuals and loss of each level kept up to date. */
class Walker {
  planes: Planes;
  readonly #residuals: Float64Array[];
  readonly #losses: number[];
  #prior: number;

  constructor(
    private readonly target: QuasiPosterior,
    start: Planes,
    private readonly random: Random,
  ) {
    this.planes = start;
    this.#residuals = start.map((plane) => residualsOf(target.sample, plane));
    this.#losses = this.#residuals.map((residuals, k) => checkLoss(residuals, target.tau[k], target.sample.weights));
    this.#prior = this.#logPrior(start);
  }

  #logPrior(planes: Planes): number {
    const { units, priorScale, priorDf } = this.target;
    let total = 0;
    for (let k = 0; k < planes.length; k++) {
      for (let j = 0; j < units.length; j++) {
        const step = k === 0 ? Infinity : (planes[k][j] - planes[k - 1][j]) / units[j];
        if (!(step > 0)) return -Infinity;
        if (priorDf && k > 0) total += ((priorDf[k - 1] ?? priorDf[0]) / 2 - 1) * Math.log(step) - step / 2;
        else total -= (planes[k][j] / units[j] / priorScale) ** 2 / 2;
      }
    }
    return total;
  }

  /** Proposes to add `size` times a direction, whose fitted values are `image`, to the levels from `first` to `last`. */
  slide(first: number, last: number, size: number, direction: Float64Array, image: Float64Array): boolean {
    const planes = this.planes.map((plane, k) => (k < first || k > last ? plane : plus(plane, direction, size)));
    const prior = this.#logPrior(planes);
    if (prior === -Infinity) return false;
    const { weights } = this.target.sample;
    const losses = this.#losses.slice();
    for (let k = first; k <= last; k++) {
      const residuals = this.#residuals[k];
      const tilt = 2 * this.target.tau[k] - 1;
      let twice = 0;
      for (let i = 0; i < image.length; i++) {
        const residual = residuals[i] - size * image[i];
        twice += weights[i] * (Math.abs(residual) + tilt * residual);
      }
      losses[k] = twice / 2;
    }
    if (!this.#accept(planes, prior, losses, 0)) return false;
    for (const residuals of this.#residuals.slice(first, last + 1))
      for (let i = 0; i < image.length; i++) residuals[i] -= size * image[i];
    return true;
  }

  /** Proposes new planes for all levels. It leaves the residuals behind, so a chain cannot both jump and slide. */
  jump(planes: Planes, logCorrection: number): boolean {
    const { sample, tau } = this.target;
    const losses = planes.map((plane, k) => checkLoss(residualsOf(sample, plane), tau[k], sample.weights));
    return this.#accept(planes, this.#logPrior(planes), losses, logCorrection);
  }

  #accept(planes: Planes, prior: number, losses: number[], logCorrection: number): boolean {
    if (!(Math.log(this.random.uniform()) < prior - this.#prior + sum(this.#losses) - sum(losses) + logCorrection))
      return false;
    this.planes = planes;
    this.#prior = prior;
    losses.forEach((loss, k) => (this.#losses[k] = loss));
    return true;
  }
}

/** A proposal of some size. Returns whether it was accepted. */
type Move = (size: number) => boolean;

/** Single coefficients, whole levels, and runs of levels together. A slope turns about the mean row, or about the origin. */
function adaptiveMoves(walker: Walker, { z, weights }: Sample, random: Random): Move[] {
  const levels = walker.planes.length;
  const root = invertUpper(new Cholesky(gram(z, weights)).upper);
  const axes = columnsOf(identity(z.cols));
  const centred = axes.slice(1).map((axis, j) => axis.with(0, -mean(column(z, j + 1), weights)));
  const lines = [...axes, ...centred].map((axis) => {
    const image = multiply(z, axis);
    const direction = times(axis, 1 / Math.sqrt(dot(weights, times(image, image))));
    return { direction, image: multiply(z, direction) };
  });
  const scratch = new Float64Array(z.rows);
  const whole =
    (first: number, last: number): Move =>
    (size) => {
      const direction = multiply(root, random.normals(new Float64Array(z.cols)));
      return walker.slide(first, last, size, direction, multiply(z, direction, scratch));
    };
  const moves = walker.planes.flatMap((_, k) => [
    whole(k, k),
    ...lines.map(
      ({ direction, image }): Move =>
        (size) =>
          walker.slide(k, k, size * random.normal(), direction, image),
    ),
  ]);
  const runs = lines.map(({ direction, image }): Move => (size) => {
    const a = random.integer(levels);
    const b = random.integer(levels);
    return walker.slide(Math.min(a, b), Math.max(a, b), size * random.normal(), direction, image);
  });
  return [...moves, ...runs, whole(0, levels - 1)];
}

/** The authors' proposal: level by level, a normal step that is truncated at the level below. */
function truncatedMove(walker: Walker, { z }: Sample, random: Random): Move {
  const scales = Array.from({ length: z.cols }, (_, j) => 1 / Math.sqrt(dot(column(z, j), column(z, j))));
  return (size) => {
    const old = walker.planes;
    const planes = old.map((plane) => plane.slice());
    let logCorrection = 0;
    scales.forEach((scale, j) => {
      const sd = size * scale;
      planes[0][j] += sd * random.normal();
      for (let k = 1; k < old.length; k++) {
        const room = (old[k][j] - planes[k - 1][j]) / sd;
        planes[k][j] -= sd * normalQuantile(random.uniform() * normalCdf(room));
        logCorrection += normalLogCdf(room) - normalLogCdf((planes[k][j] - old[k - 1][j]) / sd);
      }
    });
    return walker.jump(planes, logCorrection);
  };
}

/** One chain, from near the optimum. A draw holds the planes one after another. The moves' sizes adapt during the burn-in. */
export async function sampleQuasiPosterior(
  target: QuasiPosterior,
  optimum: Planes,
  sampler: 'adaptive' | 'truncated-normal',
  schedule: Schedule,
  random: Random,
): Promise<{ draws: DenseMatrix; acceptance: number }> {
  const { sample, tau } = target;
  const typical =
    checkLoss(residualsOf(sample, optimum[tau.length >> 1]), 0.5, sample.weights) / sum(sample.weights) || 1;
  // The optimum lies on the edge of the support, so each level starts a little above the last.
  const lift = new Float64Array(sample.z.cols);
  const start = optimum.map((plane) =>
    plane.map(
      (value, j) =>
        value + (lift[j] += (typical * (0.5 + random.uniform())) / (tau.length * Math.sqrt(sample.dataRows))),
    ),
  );
  const walker = new Walker(target, start, random);
  const moves =
    sampler === 'adaptive' ? adaptiveMoves(walker, sample, random) : [truncatedMove(walker, sample, random)];
  const sizes = moves.map(() => Math.sqrt(typical));
  const state = new Float64Array(tau.length * sample.z.cols);
  let sweeps = 0;
  let accepted = 0;
  const draws = await recordChain(schedule, state.length, (burning) => {
    sweeps++;
    moves.forEach((move, m) => {
      const outcome = Number(move(sizes[m]));
      if (burning) sizes[m] *= Math.exp((outcome - 0.3) / Math.sqrt(sweeps));
      else accepted += outcome;
    });
    walker.planes.forEach((plane, k) => state.set(plane, k * plane.length));
    return state;
  });
  return { draws, acceptance: accepted / (schedule.iterations * moves.length) };
}

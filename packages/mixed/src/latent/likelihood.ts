// The likelihood of clusters whose coefficients take one of K values. Quadrature over normal effects is the case of
// known masses, and a finite mixture the case of free ones:
//   ℓ = Σᵢ log Σₖ πₖ Πⱼ f(yᵢⱼ − xᵢⱼ'β − zᵢⱼ'Bₖφ; σ),   θ = (β, φ, log σ, and log πₖ/π₁ for k > 1 if they are free).
import type { Order } from '@tauline/likelihood';
import { multiply, zeros, type DenseMatrix } from '@tauline/numeric';
import { difference } from '../shared';
import type { Loss } from './loss';

export interface LatentData {
  readonly x: DenseMatrix;
  readonly z: DenseMatrix;
  readonly y: Float64Array;
  /** Cluster i has the rows from `starts[i]` up to `starts[i + 1]`. */
  readonly starts: Int32Array;
  /** The size of the noise, which makes the searches free of the response's unit. */
  readonly scale: number;
}

export interface Latent extends LatentData {
  /** The Bₖ. */
  readonly maps: readonly DenseMatrix[];
  /** Absent when they are estimated. */
  readonly masses?: Float64Array;
}

export interface LatentParts {
  readonly beta: Float64Array;
  readonly phi: Float64Array;
  readonly sigma: number;
  readonly masses: Float64Array;
}

export interface LatentEvaluation {
  readonly value: number;
  readonly gradient?: Float64Array;
  readonly hessian?: DenseMatrix;
  /** One column for each cluster: the chance of each class, and the score. */
  readonly posteriors: DenseMatrix;
  readonly scores: DenseMatrix;
}

export function unpack({ x, maps, masses }: Latent, theta: Float64Array): LatentParts {
  const at = x.cols + maps[0].cols;
  const top = Math.max(0, ...theta.subarray(at + 1));
  const odds = Float64Array.from([0, ...theta.subarray(at + 1)], (logit) => Math.exp(logit - top));
  const total = odds.reduce((a, b) => a + b);
  return {
    beta: theta.slice(0, x.cols),
    phi: theta.slice(x.cols, at),
    sigma: Math.exp(theta[at]),
    masses: masses ?? odds.map((each) => each / total),
  };
}

export function pack(model: Latent, { beta, phi, sigma, masses }: LatentParts): Float64Array {
  const logs = model.masses ? new Float64Array() : masses.map((mass) => Math.log(Math.max(mass, 1e-100)));
  return Float64Array.of(...beta, ...phi, Math.log(sigma), ...logs.subarray(1).map((each) => each - logs[0]));
}

/** Classes with less chance than this for a cluster are left out of its derivatives and of the M-step. */
export const NEGLIGIBLE = 1e-10;

/** A class's derivatives are taken in (β, Bₖφ, log σ, 1). Entry e adds `factor[e]` times `from[e]` to θ's `to[e]`. */
function chainRule(model: Latent, masses: Float64Array, k: number): { from: number[]; to: number[]; factor: number[] } {
  const [p, q, d] = [model.x.cols, model.z.cols, model.maps[k].cols];
  const links = { from: [] as number[], to: [] as number[], factor: [] as number[] };
  const link = (from: number, to: number, factor: number): void => {
    if (factor === 0) return;
    links.from.push(from);
    links.to.push(to);
    links.factor.push(factor);
  };
  for (let j = 0; j < p; j++) link(j, j, 1);
  model.maps[k].data.forEach((entry, e) => link(p + (e % q), p + Math.floor(e / q), entry));
  link(p + q, p + d, 1);
  if (!model.masses) for (let c = 1; c < masses.length; c++) link(p + q + 1, p + d + c, Number(c === k) - masses[c]);
  return links;
}

/** Σ ρ(uⱼ) over a stretch. */
function totalLoss({ tilt, knot, above, below }: Loss, u: Float64Array, from: number, to: number): number {
  let total = 0;
  for (let j = from; j < to; j++) {
    const size = Math.abs(u[j]);
    const inner = size < knot ? size : knot;
    total += tilt * u[j] + (u[j] > 0 ? above : below) * inner * (size - 0.5 * inner);
  }
  return total;
}

/** A function from θ to ℓ and its exact derivatives. The Hessian is that of Louis (1982) and Oakes (1999). */
export function latentLikelihood(model: Latent): (loss: Loss, theta: Float64Array, order: Order) => LatentEvaluation {
  const { x, z, y, starts, maps } = model;
  const [rows, p, q, classes, clusters] = [x.rows, x.cols, z.cols, maps.length, starts.length - 1];
  const [width, side] = [p + q, p + q + 2];
  const byRow = new Float64Array(rows * width);
  let longest = 0;
  for (let j = 0; j < width; j++)
    for (let i = 0; i < rows; i++) byRow[i * width + j] = j < p ? x.data[j * rows + i] : z.data[(j - p) * rows + i];
  for (let i = 0; i < clusters; i++) longest = Math.max(longest, starts[i + 1] - starts[i]);
  const [u, t] = [new Float64Array(longest * classes), new Float64Array(side)];

  /** Puts a class's score for a cluster in `t`, and adds its share of the curvature to the lower triangle of `sums`. */
  function differentiate(
    loss: Loss,
    first: number,
    size: number,
    k: number,
    inverse: number,
    chance: number,
    sums?: Float64Array,
  ): void {
    const { tilt, knot, above, below } = loss;
    for (let a = 0; a < width; a++) t[a] = 0;
    let stretch = 0;
    for (let j = 0; j < size; j++) {
      const value = u[k * size + j];
      const bend = value > 0 ? above : below;
      const slope = tilt + bend * (value > knot ? knot : value < -knot ? -knot : value);
      const row = (first + j) * width;
      stretch += slope * value;
      for (let a = 0; a < width; a++) t[a] += slope * byRow[row + a];
      if (!sums || Math.abs(value) > knot) continue;
      for (let a = 0; a < width; a++) {
        const part = chance * bend * inverse * byRow[row + a];
        for (let b = 0; b <= a; b++) sums[a * side + b] -= part * inverse * byRow[row + b];
        sums[width * side + a] -= part * value;
      }
      sums[width * side + width] -= chance * bend * value * value;
    }
    for (let a = 0; a < width; a++) t[a] *= inverse;
    t[width] = stretch - size;
    t[width + 1] = 1;
    if (!sums) return;
    for (let a = 0; a < width; a++) sums[width * side + a] -= chance * t[a];
    sums[width * side + width] -= chance * stretch;
    for (let a = 0; a < side; a++) for (let b = 0; b <= a; b++) sums[a * side + b] += chance * t[a] * t[b];
  }

  /** Fills `u` with a cluster's standardised residuals in every class. */
  function standardise(
    first: number,
    size: number,
    residuals: Float64Array,
    shifts: Float64Array,
    inverse: number,
  ): void {
    for (let j = 0; j < size; j++) {
      const row = (first + j) * width + p;
      const residual = residuals[first + j];
      for (let k = 0; k < classes; k++) {
        let value = residual - byRow[row] * shifts[k * q];
        for (let a = 1; a < q; a++) value -= byRow[row + a] * shifts[k * q + a];
        u[k * size + j] = value * inverse;
      }
    }
  }

  return (loss, theta, order) => {
    const { beta, phi, sigma, masses } = unpack(model, theta);
    const count = theta.length;
    const residuals = difference(y, multiply(x, beta));
    const shifts = new Float64Array(classes * q);
    maps.forEach(({ data }, k) =>
      data.forEach((entry, e) => (shifts[k * q + (e % q)] += entry * phi[Math.floor(e / q)])),
    );
    const logMasses = masses.map(Math.log);
    const links = order > 0 ? maps.map((_, k) => chainRule(model, masses, k)) : [];
    const sums = order > 1 ? maps.map(() => new Float64Array(side * side)) : undefined;
    const [posteriors, scores] = [zeros(classes, clusters), zeros(order > 0 ? count : 0, clusters)];
    const [chances, score] = [posteriors.data, scores.data];
    const [gradient, hessian] = [new Float64Array(count), zeros(count, count)];
    let value = -rows * (Math.log(sigma) + loss.logNormaliser);
    for (let i = 0; i < clusters; i++) {
      const first = starts[i];
      const size = starts[i + 1] - first;
      const own = i * classes;
      standardise(first, size, residuals, shifts, 1 / sigma);
      let top = -Infinity;
      let total = 0;
      for (let k = 0; k < classes; k++) {
        chances[own + k] = logMasses[k] - totalLoss(loss, u, k * size, (k + 1) * size);
        if (chances[own + k] > top) top = chances[own + k];
      }
      for (let k = own; k < own + classes; k++)
        total += chances[k] = chances[k] > top - 40 ? Math.exp(chances[k] - top) : 0;
      value += top + Math.log(total);
      for (let k = 0; k < classes; k++) {
        const chance = (chances[own + k] /= total);
        if (order === 0 || chance < NEGLIGIBLE) continue;
        differentiate(loss, first, size, k, 1 / sigma, chance, sums?.[k]);
        const { from, to, factor } = links[k];
        for (let e = 0; e < from.length; e++) score[i * count + to[e]] += chance * factor[e] * t[from[e]];
      }
      for (let a = 0; order > 0 && a < count; a++) {
        gradient[a] += score[i * count + a];
        for (let b = 0; sums && b < count; b++)
          hessian.data[a * count + b] -= score[i * count + a] * score[i * count + b];
      }
    }
    sums?.forEach((own, k) => {
      const { from, to, factor } = links[k];
      for (let e = 0; e < from.length; e++)
        for (let f = 0; f < from.length; f++)
          hessian.data[to[e] * count + to[f]] +=
            factor[e] * factor[f] * own[Math.max(from[e], from[f]) * side + Math.min(from[e], from[f])];
    });
    for (let a = 1, at = p + phi.length; !model.masses && a < classes; a++)
      for (let b = 1; b < classes; b++)
        hessian.data[(at + a) * count + at + b] -= clusters * masses[a] * (Number(a === b) - masses[b]);
    return { value, posteriors, scores, ...(order > 0 && { gradient }), ...(sums && { hessian }) };
  };
}

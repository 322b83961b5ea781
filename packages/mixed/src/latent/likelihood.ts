// The likelihood of clusters whose coefficients take one of K values. Quadrature over normal effects is the case of
// known masses, and a finite mixture the case of free ones:
//   ℓ = Σᵢ log Σₖ πₖ Πⱼ f(yᵢⱼ − xᵢⱼ'β − zᵢⱼ'Bₖφ; σ),   θ = (β, φ, log σ, and log πₖ/π₁ for k > 1 if they are free).
import type { Order } from '@tauline/likelihood';
import { gram, maxAbs, residualsOf, transpose, zeros, type DenseMatrix } from '@tauline/numeric';
import { scaleMatrix, sideBySide } from '@tauline/numeric/internal';
import { totalWeight, type Rows } from '../shared';
import type { Loss } from './loss';

export interface LatentData extends Rows {
  readonly z: DenseMatrix;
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
/** A term whose logarithm is this far under the largest is lost in the rounding of their sum. */
const LOG_ROUNDING = 40;

/** A class's derivatives are taken in (β, Bₖφ, log σ, 1). Entry e adds `factor[e]` times `from[e]` to θ's `to[e]`. */
type Links = Record<'from' | 'to' | 'factor', number[]>;

function chainRule(model: Latent, masses: Float64Array, k: number): Links {
  const p = model.x.cols;
  const q = model.z.cols;
  const d = model.maps[k].cols;
  const links: Links = { from: [], to: [], factor: [] };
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

/** Σ wⱼ·ρ(uⱼ) over a stretch, whose weights lie `shift` places further on. */
function totalLoss(
  loss: Loss,
  u: Float64Array,
  from: number,
  to: number,
  weights: Float64Array,
  shift: number,
): number {
  const { tilt, knot, above, below } = loss;
  let total = 0;
  for (let j = from; j < to; j++) {
    const size = Math.abs(u[j]);
    const inner = size < knot ? size : knot;
    total += weights[j + shift] * (tilt * u[j] + (u[j] > 0 ? above : below) * inner * (size - 0.5 * inner));
  }
  return total;
}

/** The arrays that an evaluation works in, and the steps that fill them for one cluster at a time. */
class ClusterWork {
  /** The cluster's standardised residuals, class after class. */
  readonly u: Float64Array;
  /** The score of one class, in (β, Bₖφ, log σ, 1). */
  readonly t: Float64Array;
  readonly weights: Float64Array;
  readonly #byRow: Float64Array;

  constructor(private readonly model: Latent) {
    const { x, z, y, starts, maps, weights } = model;
    const longest = maxAbs(starts.map((start, i) => start - (starts[i - 1] ?? 0)));
    this.u = new Float64Array(longest * maps.length);
    this.t = new Float64Array(x.cols + z.cols + 2);
    this.weights = weights ?? new Float64Array(y.length).fill(1);
    this.#byRow = transpose(sideBySide([x, z])).data;
  }

  /** Fills `u` with (r − z'Bₖφ)/σ for every class k, where `inverse` is 1/σ. */
  standardise(first: number, size: number, residuals: Float64Array, shifts: Float64Array, inverse: number): void {
    const { u, model } = this;
    const byRow = this.#byRow;
    const q = model.z.cols;
    const classes = model.maps.length;
    for (let j = 0; j < size; j++) {
      const row = (first + j + 1) * (model.x.cols + q) - q;
      const residual = residuals[first + j];
      for (let k = 0; k < classes; k++) {
        let value = residual - byRow[row] * shifts[k * q];
        for (let a = 1; a < q; a++) value -= byRow[row + a] * shifts[k * q + a];
        u[k * size + j] = value * inverse;
      }
    }
  }

  /**
   * With d = (x, z) and ψ = ρ', class k has the score t = (Σwψd/σ, Σw(ψu − 1), 1). It goes in `t`. The class's chance
   * times (tt' + the derivative of t) is added to the lower triangle of `sums`.
   */
  differentiate(
    loss: Loss,
    first: number,
    size: number,
    k: number,
    inverse: number,
    chance: number,
    sums?: Float64Array,
  ): void {
    const { tilt, knot, above, below } = loss;
    const { u, t, weights } = this;
    const byRow = this.#byRow;
    const side = t.length;
    const width = side - 2;
    for (let a = 0; a < width; a++) t[a] = 0;
    let byScale = 0;
    let count = 0;
    for (let j = 0; j < size; j++) {
      const value = u[k * size + j];
      const weight = weights[first + j];
      const curvature = weight * (value > 0 ? above : below);
      let clipped = value > knot ? knot : value;
      if (value < -knot) clipped = -knot;
      const slope = weight * tilt + curvature * clipped;
      const row = (first + j) * width;
      count += weight;
      byScale += slope * value;
      for (let a = 0; a < width; a++) t[a] += slope * byRow[row + a];
      if (!sums || Math.abs(value) > knot) continue;
      for (let a = 0; a < width; a++) {
        const part = chance * curvature * inverse * byRow[row + a];
        for (let b = 0; b <= a; b++) sums[a * side + b] -= part * inverse * byRow[row + b];
        sums[width * side + a] -= part * value;
      }
      sums[width * side + width] -= chance * curvature * value * value;
    }
    for (let a = 0; a < width; a++) t[a] *= inverse;
    t[width] = byScale - count;
    t[width + 1] = 1;
    if (!sums) return;
    for (let a = 0; a < width; a++) sums[width * side + a] -= chance * t[a];
    sums[width * side + width] -= chance * byScale;
    for (let a = 0; a < side; a++) for (let b = 0; b <= a; b++) sums[a * side + b] += chance * t[a] * t[b];
  }
}

/**
 * The Hessian of Louis (1982) and Oakes (1999), Σᵢ(E[tt' + ∂t] − sᵢsᵢ'), where sᵢ = E[t] is a cluster's score and E is
 * over its classes.
 * @param sums for each class, its part of Σᵢ E[tt' + ∂t], in the class's own parameters
 */
function louisHessian(
  model: Latent,
  masses: Float64Array,
  scores: DenseMatrix,
  sums: readonly Float64Array[],
  links: readonly Links[],
): DenseMatrix {
  const { rows: count, cols: clusters } = scores;
  const side = model.x.cols + model.z.cols + 2;
  const hessian = scaleMatrix(gram(transpose(scores)), -1);
  const { data } = hessian;
  sums.forEach((own, k) => {
    const { from, to, factor } = links[k];
    for (let e = 0; e < from.length; e++)
      for (let f = 0; f < from.length; f++)
        data[to[e] * count + to[f]] +=
          factor[e] * factor[f] * own[Math.max(from[e], from[f]) * side + Math.min(from[e], from[f])];
  });
  if (model.masses) return hessian;
  // Each cluster adds −(diag π − ππ') in the log odds of the masses, which come last.
  const at = count - masses.length;
  for (let a = 1; a < masses.length; a++)
    for (let b = 1; b < masses.length; b++)
      data[(at + a) * count + at + b] -= clusters * masses[a] * (Number(a === b) - masses[b]);
  return hessian;
}

/** A function from θ to ℓ and its exact derivatives. */
export function latentLikelihood(model: Latent): (loss: Loss, theta: Float64Array, order: Order) => LatentEvaluation {
  const { x, z, y, starts, maps } = model;
  const q = z.cols;
  const classes = maps.length;
  const clusters = starts.length - 1;
  const work = new ClusterWork(model);
  const { u, t, weights } = work;

  return (loss, theta, order) => {
    const { beta, phi, sigma, masses } = unpack(model, theta);
    const count = theta.length;
    const residuals = residualsOf({ x, y }, beta);
    const shifts = new Float64Array(classes * q);
    maps.forEach(({ data }, k) =>
      data.forEach((entry, e) => (shifts[k * q + (e % q)] += entry * phi[Math.floor(e / q)])),
    );
    const logMasses = masses.map(Math.log);
    const links = order > 0 ? maps.map((_, k) => chainRule(model, masses, k)) : [];
    const sums = order > 1 ? maps.map(() => new Float64Array(t.length ** 2)) : undefined;
    const posteriors = zeros(classes, clusters);
    const scores = zeros(order > 0 ? count : 0, clusters);
    const chances = posteriors.data;
    const score = scores.data;
    const gradient = new Float64Array(count);
    let value = -totalWeight(model) * (Math.log(sigma) + loss.logNormaliser);
    for (let i = 0; i < clusters; i++) {
      const first = starts[i];
      const size = starts[i + 1] - first;
      const own = i * classes;
      work.standardise(first, size, residuals, shifts, 1 / sigma);
      let top = -Infinity;
      let total = 0;
      for (let k = 0; k < classes; k++) {
        chances[own + k] = logMasses[k] - totalLoss(loss, u, k * size, (k + 1) * size, weights, first - k * size);
        if (chances[own + k] > top) top = chances[own + k];
      }
      for (let k = own; k < own + classes; k++) {
        chances[k] = chances[k] > top - LOG_ROUNDING ? Math.exp(chances[k] - top) : 0;
        total += chances[k];
      }
      value += top + Math.log(total);
      for (let k = 0; k < classes; k++) {
        chances[own + k] /= total;
        const chance = chances[own + k];
        if (order === 0 || chance < NEGLIGIBLE) continue;
        work.differentiate(loss, first, size, k, 1 / sigma, chance, sums?.[k]);
        const { from, to, factor } = links[k];
        for (let e = 0; e < from.length; e++) score[i * count + to[e]] += chance * factor[e] * t[from[e]];
      }
      if (order > 0) for (let a = 0; a < count; a++) gradient[a] += score[i * count + a];
    }
    const hessian = sums && louisHessian(model, masses, scores, sums, links);
    return { value, posteriors, scores, ...(order > 0 && { gradient }), ...(hessian && { hessian }) };
  };
}

// The planes of Yang and Tokdar (2017), for covariates with mean 0:
//   β₀(τ) = γ₀ + σ·[Q₀(ζ(τ)) − Q₀(ζ(½))],   ζ' ∝ exp(w₀),
//   β'(τ) = β₀'(τ)·v / (a(v)·√(1 + |v|²)),   v = (w₁, …, wₚ)(ζ(τ)),   a(v) = maxᵢ(−xᵢ'v) / |v|.
// Every quantile function on the hull of the xᵢ then rises, whatever the parameters are.
import { extent, transpose, type DenseMatrix } from '@tauline/numeric';
import { baseLaws, MOST_SHAPE, type BaseLaw, type Family } from './base-law';
import { knotPrior, STEPS, type Interpolant } from './knot-prior';
import { reachOf } from './reach';

export interface Layout {
  readonly grid: Float64Array;
  /** Rows (1, x) that span the hull. */
  readonly points: DenseMatrix;
  readonly family: Family;
  readonly knots: number;
}

/** Steps of 0.01, which halve in each tail down to about 1 / n², or further if a wanted level lies there. */
export function levelGrid(rows: number, tau: readonly number[]): Float64Array {
  const least = Math.max(1e-10, Math.min(1 / rows ** 2, tau[0], 1 - tau[tau.length - 1]));
  const lower = Array.from({ length: 49 }, (_, k) => (k + 1) / 100);
  while (lower[0] > least) lower.unshift(lower[0] / 2);
  return Float64Array.of(...lower, 0.5, ...lower.map((level) => 1 - level).reverse());
}

function same(a: readonly number[], b: Float64Array): boolean {
  for (let j = 0; j < a.length; j++) if (a[j] !== b[j]) return false;
  return true;
}

/** A function that is not computed again for its last few inputs. A sampler keeps coming back to its position. */
function remembering<Result>(compute: (input: Float64Array) => Result): (input: Float64Array) => Result {
  const held: { input: number[]; result: Result }[] = [];
  return (input) => {
    const at = held.findIndex((entry) => same(entry.input, input));
    held.unshift(at < 0 ? { input: Array.from(input), result: compute(input) } : held.splice(at, 1)[0]);
    if (held.length > 4) held.pop();
    return held[0].result;
  };
}

function readSteps(values: Float64Array, u: number): number {
  const k = Math.min(STEPS - 1, Math.floor(u * STEPS));
  return values[k] + (u * STEPS - k) * (values[k + 1] - values[k]);
}

/** z'β, for the z and β that start at these places. The first entry of z is 1. */
function heightOf(rows: Float64Array, row: number, planes: Float64Array, plane: number, width: number): number {
  let height = planes[plane];
  for (let j = 1; j < width; j++) height += rows[row + j] * planes[plane + j];
  return height;
}

/** The parameters are the knot values of w₀ to wₚ, then γ₀ to γₚ, log σ, and the shape η of a t law. */
export class JointPlanes {
  /** The coefficients of each grid level in turn, as `update` left them. */
  readonly planes: Float64Array;
  readonly #width: number;
  readonly #reach: ReturnType<typeof reachOf>;
  readonly #units: Float64Array;
  readonly #processes: ((knots: Float64Array) => Interpolant)[];
  readonly #shape = remembering((knots) => this.#findShape(knots));
  readonly #law: (shape: Float64Array) => BaseLaw;
  readonly #base: Float64Array;
  #last?: { law: BaseLaw; warped: number[] };

  constructor(private readonly layout: Layout) {
    const { grid, points, family, knots } = layout;
    this.#width = points.cols;
    this.planes = new Float64Array(grid.length * points.cols);
    this.#base = new Float64Array(grid.length);
    this.#reach = reachOf(points, grid.length);
    this.#units = new Float64Array(grid.length * (points.cols - 1));
    const prior = knotPrior(knots);
    const laws = baseLaws(family);
    this.#processes = Array.from({ length: points.cols }, () => remembering(prior));
    this.#law = remembering(([shape = 0]) => laws(shape));
  }

  /** ζ on the grid, and β' / β₀' there. */
  #findShape(all: Float64Array): { warped: number[]; tilts: number[]; logPrior: number } {
    const { grid, knots } = this.layout;
    const [first, ...others] = this.#processes.map((process, j) => process(all.subarray(j * knots, (j + 1) * knots)));
    const top = extent(first.values)[1];
    const area = new Float64Array(STEPS + 1);
    for (let k = 1; k <= STEPS; k++)
      area[k] = area[k - 1] + Math.exp((first.values[k - 1] + first.values[k]) / 2 - top);
    const p = others.length;
    const units = this.#units;
    const warped = new Array<number>(grid.length);
    const sizes = new Array<number>(grid.length);
    for (let l = 0; l < grid.length; l++) {
      warped[l] = Math.min(1 - 1e-15, Math.max(1e-15, readSteps(area, grid[l]) / area[STEPS]));
      let square = 0;
      for (let j = 0; j < p; j++) {
        const value = readSteps(others[j].values, warped[l]);
        units[l * p + j] = value;
        square += value * value;
      }
      const inverse = 1 / (Math.sqrt(square) || 1);
      for (let j = 0; j < p; j++) units[l * p + j] *= inverse;
      sizes[l] = Math.sqrt(square / (1 + square));
    }
    const reach = this.#reach(units);
    const tilts = new Array<number>(units.length);
    for (let l = 0; l < grid.length; l++) {
      const factor = sizes[l] && sizes[l] / reach[l];
      for (let j = 0; j < p; j++) tilts[l * p + j] = factor * units[l * p + j];
    }
    return { warped, tilts, logPrior: others.reduce((total, { logPrior }) => total + logPrior, first.logPrior) };
  }

  /** Builds the planes, and returns the log prior. */
  update(theta: Float64Array): number {
    const { grid, knots } = this.layout;
    const width = this.#width;
    const planes = this.planes;
    const base = this.#base;
    const anchors = knots * this.#width;
    const shape = theta.subarray(anchors + width + 1);
    if (Math.abs(shape[0]) > MOST_SHAPE) return -Infinity;
    const { warped, tilts, logPrior } = this.#shape(theta.subarray(0, anchors));
    const law = this.#law(shape);
    if (this.#last?.law !== law || this.#last.warped !== warped)
      for (let l = 0; l < grid.length; l++) base[l] = law.quantile(warped[l]);
    this.#last = { law, warped };
    const sigma = Math.exp(theta[anchors + width]);
    const middle = grid.length >> 1;
    const p = width - 1;
    planes.set(theta.subarray(anchors, anchors + width), middle * width);
    for (const side of [-1, 1]) {
      for (let from = middle, l = middle + side; l >= 0 && l < grid.length; from = l, l += side) {
        const rise = sigma * (base[l] - base[from]);
        planes[l * width] = planes[from * width] + rise;
        for (let j = 0; j < p; j++)
          planes[l * width + j + 1] =
            planes[from * width + j + 1] + (rise * (tilts[l * p + j] + tilts[from * p + j])) / 2;
      }
    }
    return shape.reduce((total, eta) => total - eta - 2 * Math.log1p(Math.exp(-eta)), logPrior);
  }

  /** The log likelihood of some rows under the planes of the latest `update`. */
  likelihood(z: DenseMatrix, y: Float64Array): () => number {
    const { grid } = this.layout;
    const rows = transpose(z).data;
    const width = this.#width;
    const planes = this.planes;
    const last = grid.length - 1;
    // Each row's cell is looked for from where it was last time.
    const cells = new Int32Array(y.length).fill(last >> 1);
    return () => {
      let total = 0;
      let product = 1;
      for (let i = 0; i < y.length; i++) {
        let l = cells[i];
        let low = heightOf(rows, i * width, planes, l * width, width);
        let high = heightOf(rows, i * width, planes, (l + 1) * width, width);
        // The search never turns back, so it ends even if rounding has put two levels out of order.
        for (; y[i] < low && l > 0; l--) {
          high = low;
          low = heightOf(rows, i * width, planes, (l - 1) * width, width);
        }
        for (; y[i] >= high && l < last - 1 && l >= cells[i]; l++) {
          low = high;
          high = heightOf(rows, i * width, planes, (l + 2) * width, width);
        }
        cells[i] = l;
        if (y[i] >= low && y[i] < high) product *= (grid[l + 1] - grid[l]) / (high - low);
        else total += this.#logTail(l, y[i] < low ? y[i] - low : y[i] - high, high - low);
        if (product > 1e-100 && product < 1e100) continue;
        total += Math.log(product);
        product = 1;
      }
      return total + Math.log(product);
    };
  }

  /** Past the grid the base law goes on, at the scale of the outermost cell. */
  #logTail(cell: number, excess: number, width: number): number {
    if (!this.#last) return NaN;
    const { law, warped } = this.#last;
    const base = this.#base;
    const end = excess < 0 ? cell : cell + 1;
    const scale = width / (base[cell + 1] - base[cell]);
    const mass = this.layout.grid[0] / (excess < 0 ? warped[end] : 1 - warped[end]);
    return law.logDensity(base[end] + excess / scale) + Math.log(mass / scale);
  }
}

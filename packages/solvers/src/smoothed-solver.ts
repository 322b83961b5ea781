import { checkLoss, Cholesky, dot, gather, gram, median, multiply, PanelMatrix } from '@tauline/numeric';
import { sum, type DenseMatrix } from '@tauline/numeric';
import { chooseCoordinates, type Coordinates } from './geometry';
import { smoothedCurvature, smoothedLoss, type Smoothing } from './smoothed-loss';

/** Minimise Σ wᵢ·ℓ(yᵢ − xᵢ'β) − c'β, for the smoothed check loss ℓ. */
export interface SmoothedProblem extends Smoothing {
  readonly y: Float64Array;
  readonly weights?: Float64Array;
  /** The vector c. */
  readonly linear?: Float64Array;
  readonly start?: Float64Array;
  /** On the length of the mean gradient once the columns are orthonormal, which is free of units (1e-9). */
  readonly tolerance?: number;
  /** 500 by default. */
  readonly maxIterations?: number;
}

export interface SmoothedSolution {
  readonly coefficients: Float64Array;
  readonly objective: number;
  /** The loss without smoothing. */
  readonly checkLoss: number;
  readonly iterations: number;
  /** The figure that is compared with the tolerance. */
  readonly gradientNorm: number;
  readonly converged: boolean;
}

interface Point {
  readonly coefficients: Float64Array;
  readonly objective: number;
  /** Minus the gradient. */
  readonly descent: Float64Array;
}

/** Up to this many columns a Hessian costs no more than a few gradients. */
const NEWTON_COLUMNS = 16;

/** The BFGS update of an inverse Hessian, for a step and the rise in the gradient over it. */
function updateInverse(inverse: DenseMatrix, step: Float64Array, rise: Float64Array): void {
  const curvature = dot(step, rise);
  if (!(curvature > 0)) return;
  const image = multiply(inverse, rise);
  const factor = 1 + dot(rise, image) / curvature;
  for (let j = 0, at = 0; j < step.length; j++) {
    for (let k = 0; k < step.length; k++)
      inverse.data[at++] += (factor * step[j] * step[k] - step[j] * image[k] - image[j] * step[k]) / curvature;
  }
}

/**
 * Minimises smoothed check losses on one matrix: by Newton's method with few columns, and otherwise by BFGS from the
 * fit and Hessian of a sample of rows. Close it when done.
 */
export class SmoothedSolver {
  readonly #coordinates: Coordinates;
  readonly #x: DenseMatrix;
  readonly #metric: Cholesky;
  readonly #panels: PanelMatrix;
  readonly #residuals: Float64Array;
  readonly #scores: Float64Array;
  readonly #point: Float64Array;
  readonly #sum: Float64Array;
  #sample: { readonly rows: Int32Array; readonly x: DenseMatrix; readonly solver: SmoothedSolver } | undefined;

  constructor(x: DenseMatrix) {
    this.#coordinates = chooseCoordinates(x, x.rows, true);
    this.#x = this.#coordinates.x as DenseMatrix;
    this.#metric = this.#coordinates.geometry.metric as Cholesky;
    const { rows, cols } = this.#x;
    this.#panels = new PanelMatrix(this.#x, { spare: 2 * rows + 2 * cols });
    const { space } = this.#panels;
    [this.#residuals, this.#scores, this.#point, this.#sum] = [rows, rows, cols, cols].map((size) => space.take(size));
    const { sample } = this.#coordinates;
    if (sample) this.#sample = { ...sample, solver: new SmoothedSolver(sample.x) };
  }

  /** The loss and its gradient in one pass over X. It leaves the residuals behind. */
  #evaluate(problem: SmoothedProblem, coefficients: Float64Array): Point {
    const { y, weights, linear } = problem;
    const { kernels, cols } = this.#panels;
    let objective = linear ? -dot(linear, coefficients) : 0;
    this.#point.set(coefficients);
    this.#sum.fill(0).set(linear ?? []);
    this.#panels.eachPanel((panel, ld, start, count) => {
      const residuals = this.#residuals.subarray(start, start + count);
      residuals.set(y.subarray(start, start + count));
      kernels.multiply(count, cols, -1, panel, ld, this.#point, residuals);
      objective += smoothedLoss(problem, residuals, weights?.subarray(start), this.#scores);
      kernels.multiplyTransposed(count, cols, panel, ld, this.#scores, this.#sum);
    });
    return { coefficients, objective, descent: this.#sum.slice() };
  }

  /** At the last point evaluated, on the sample if `rough`. A floor keeps it finite where few rows are near the fit. */
  #inverseHessian(problem: SmoothedProblem, unit: number, rough: boolean): DenseMatrix {
    const curvature = smoothedCurvature(problem, this.#residuals, problem.weights, this.#scores);
    const { rows } = this.#x;
    const level = sum(curvature) / rows || unit / median(this.#residuals.map(Math.abs));
    const sample = rough ? this.#sample : undefined;
    const hessian = sample
      ? gram(
          sample.x,
          gather(curvature, sample.rows).map((value) => (value * rows) / sample.rows.length),
        )
      : this.#panels.gram(curvature);
    // The sample's curvature rests on the few rows near the fit, so it is shrunk towards that of equal densities.
    const share = sample ? 0.7 : 1e-6;
    const cross = gram(this.#metric.upper).data;
    hessian.data.forEach((value, k) => (hessian.data[k] = (1 - share) * value + share * level * cross[k]));
    return new Cholesky(hessian).inverse();
  }

  /** The loss is convex, so its slope along the line brackets the step. Returns nothing if no step helps. */
  #search(problem: SmoothedProblem, from: Point, direction: Float64Array): Point | undefined {
    const initial = dot(from.descent, direction);
    for (let trial = 0, step = 1, low = 0, high = Infinity; trial < 80 && initial > 0; trial++) {
      const point = this.#evaluate(
        problem,
        from.coefficients.map((value, j) => value + step * direction[j]),
      );
      const left = dot(point.descent, direction) / initial;
      const fell = left >= 0 || point.objective <= from.objective + 1e-12 * Math.abs(from.objective);
      if (Math.abs(left) <= 0.7 && fell) return point;
      if (left > 0) low = step;
      else high = step;
      if (high === Infinity) step *= 4;
      else step = low === 0 ? high / 4 : (low + high) / 2;
    }
    return undefined;
  }

  #start(problem: SmoothedProblem): Float64Array {
    const { y, weights, start } = problem;
    if (start) return this.#coordinates.fromUser(start);
    if (!this.#sample) {
      const weighted = weights ? y.map((value, i) => value * weights[i]) : y;
      return (weights ? new Cholesky(this.#panels.gram(weights)) : this.#metric).solve(
        this.#panels.multiplyTransposed(weighted),
      );
    }
    const { rows, solver } = this.#sample;
    const part = { y: gather(y, rows), weights: weights && gather(weights, rows), linear: undefined };
    return solver.solve({ ...problem, ...part, tolerance: 5e-3, maxIterations: 30 }).coefficients;
  }

  solve(given: SmoothedProblem): SmoothedSolution {
    const { weights, tolerance = 1e-9, maxIterations = 500 } = given;
    const { rows, cols } = this.#x;
    const problem = { ...given, linear: given.linear && this.#coordinates.linear(given.linear) };
    const unit = weights ? sum(weights) / rows : 1;
    const measure = ({ descent }: Point): number =>
      Math.sqrt(Math.abs(dot(descent, this.#metric.solve(descent))) / rows) / unit;
    // Rounding in the residuals, against the bandwidth, bounds how small the gradient can get.
    const target = Math.max(tolerance, (1e-15 * Math.sqrt(dot(given.y, given.y) / rows)) / given.bandwidth);
    let point = this.#evaluate(problem, this.#start(given));
    let inverse: DenseMatrix | undefined;
    let iterations = 0;
    for (; measure(point) > target && iterations < maxIterations; iterations++) {
      const fresh = !inverse || cols <= NEWTON_COLUMNS || iterations % 15 === 0;
      if (fresh || !inverse) inverse = this.#inverseHessian(problem, unit, iterations === 0 && cols > NEWTON_COLUMNS);
      const from = point;
      const next = this.#search(problem, from, multiply(inverse, from.descent));
      point = next ?? this.#evaluate(problem, from.coefficients);
      if (!next && fresh) break;
      if (!next) inverse = undefined;
      else {
        const step = next.coefficients.map((value, j) => value - from.coefficients[j]);
        updateInverse(
          inverse,
          step,
          from.descent.map((value, j) => value - next.descent[j]),
        );
      }
    }
    const gradientNorm = measure(point);
    return {
      coefficients: this.#coordinates.toUser(point.coefficients),
      objective: point.objective,
      checkLoss: checkLoss(this.#residuals, given.tau, weights),
      iterations,
      gradientNorm,
      converged: gradientNorm <= target && !(given.linear && !problem.linear),
    };
  }

  close(): void {
    this.#panels.release();
    this.#sample?.solver.close();
  }
}

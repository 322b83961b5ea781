import { zeros, type DenseMatrix } from '@tauline/numeric';

export interface Parameter {
  readonly name: string;
  readonly start: number;
  /** Bounds may be reached, so keep them just inside an open range. */
  readonly lower?: number;
  readonly upper?: number;
}

/** 0 asks for the value, 1 for the gradient too, 2 for the Hessian too. */
export type Order = 0 | 1 | 2;

export interface Evaluation {
  /** NaN or −∞ where the parameters are not allowed. */
  readonly value: number;
  readonly gradient?: Float64Array;
  readonly hessian?: DenseMatrix;
}

/** A smooth function to maximise. Derivatives that it leaves out are found by finite differences. */
export interface Objective {
  readonly parameters: readonly Parameter[];
  evaluate(theta: Float64Array, order: Order): Evaluation;
}

export interface Likelihood extends Objective {
  /** The number of observations, for the information criteria. */
  readonly count: number;
  /** Σ f·wᵖᵒʷᵉʳ·ss' over the independent units, for scores s, frequencies f and weights w. */
  scoreProducts?(theta: Float64Array, power: 1 | 2): DenseMatrix;
}

/**
 * The slope of `f` along one coordinate, by a central difference, or by a one-sided one of the same order where a side
 * is out of bounds or undefined.
 */
function slope(
  f: (at: Float64Array) => ArrayLike<number>,
  theta: Float64Array,
  j: number,
  step: number,
  { lower = -Infinity, upper = Infinity }: Parameter,
): Float64Array {
  const at = (multiple: number): ArrayLike<number> | undefined => {
    const moved = theta[j] + multiple * step;
    const values = moved >= lower && moved <= upper ? f(theta.with(j, moved)) : undefined;
    return values && Number.isFinite(values[0]) ? values : undefined;
  };
  const above = at(1);
  const below = at(-1);
  if (above && below) return Float64Array.from(above, (value, k) => (value - below[k]) / (2 * step));
  const side = above ? 1 : -1;
  const here = f(theta);
  const near = above ?? below;
  const far = at(2 * side);
  return Float64Array.from(here, (value, k) =>
    near && far ? (4 * near[k] - 3 * value - far[k]) / (2 * side * step) : NaN,
  );
}

/**
 * Evaluates to the order asked for, filling in missing derivatives.
 * @param units for each parameter, a change that is small but alters the objective clearly
 */
export function evaluateFully(
  objective: Objective,
  theta: Float64Array,
  order: Order,
  units: Float64Array,
): Evaluation {
  const given = objective.evaluate(theta, order);
  if (order === 0 || !Number.isFinite(given.value)) return given;
  const { parameters } = objective;
  const p = theta.length;
  const gradient =
    given.gradient ??
    theta.map((_, j) => slope((at) => [objective.evaluate(at, 0).value], theta, j, 1e-5 * units[j], parameters[j])[0]);
  if (order === 1 || given.hessian) return { ...given, gradient };
  const gradientAt = (at: Float64Array): Float64Array =>
    evaluateFully(objective, at, 1, units).gradient ?? theta.map(() => NaN);
  const columns = parameters.map((parameter, j) =>
    slope(gradientAt, theta, j, (given.gradient ? 1e-5 : 3e-4) * units[j], parameter),
  );
  const hessian = zeros(p, p);
  for (let j = 0; j < p; j++) for (let k = 0; k < p; k++) hessian.data[j * p + k] = (columns[j][k] + columns[k][j]) / 2;
  return { value: given.value, gradient, hessian };
}

import { product, range, rowOf, takeRows, type DenseMatrix, type Matrix } from '@tauline/numeric';
import { plus, rowLengths } from '@tauline/numeric/internal';
import { studentQuantile } from '@tauline/numeric/special';
import { listSome, TaulineError, type Warn } from '../errors';
import type { Fit } from '../runtime/fit';
import { BOOTSTRAP_CURE, type Estimates } from '../uncertainty/estimates';
import { summariseDraws } from '../uncertainty/summarise-draws';
import type { Output } from './linearise';

/** The most entries of a product to hold at once. */
const MOST_ENTRIES = 2 ** 22;

export type Limits = Record<'stdError' | 'lower' | 'upper', Float64Array>;

/** Hands over the product a·b in slabs of rows. */
function eachSlab(a: Matrix, b: DenseMatrix, visit: (slab: DenseMatrix, first: number) => void): void {
  const height = Math.ceil(MOST_ENTRIES / Math.max(1, b.cols));
  for (let first = 0; first < a.rows; first += height) {
    const count = Math.min(height, a.rows - first);
    const rows = count === a.rows ? undefined : range(count).map((i) => first + i);
    visit(product(rows ? takeRows(a, rows) : a, b), first);
  }
}

function missingLimits(length: number): Limits {
  const missing = (): Float64Array => new Float64Array(length).fill(NaN);
  return { stdError: missing(), lower: missing(), upper: missing() };
}

function pointwiseLimits(
  { values, gradient, replicates, range: bounds }: Omit<Output, 'name'>,
  estimates: Estimates,
  confidence: number,
): Limits | undefined {
  const limits = missingLimits(values.length);
  const readDraws = (i: number, draws: ArrayLike<number>): void => {
    const summary = summariseDraws(values[i], draws, confidence, estimates.interval, estimates.df);
    for (const field of ['stdError', 'lower', 'upper'] as const) limits[field][i] = summary[field] ?? NaN;
  };
  if (replicates && replicates.length > 1) {
    const drawsOf = (i: number): number[] => replicates.map((each) => each[i]);
    values.forEach((_, i) => readDraws(i, drawsOf(i)));
    if (!bounds) return limits;
    const lower = limits.lower.map((limit) => Math.max(bounds[0], limit));
    return { ...limits, lower, upper: limits.upper.map((limit) => Math.min(bounds[1], limit)) };
  }
  const root = gradient && estimates.root(gradient.level);
  if (!root) return undefined;
  const deviations = estimates.interval === 'normal' ? null : estimates.deviations(gradient.level);
  if (deviations) {
    eachSlab(gradient.matrix, deviations, (moves, first) => {
      const drawsOf = (i: number): Float64Array => rowOf(moves, i).map((move) => values[first + i] + move);
      for (let i = 0; i < moves.rows; i++) readDraws(first + i, drawsOf(i));
    });
    return limits;
  }
  const { stdError } = limits;
  eachSlab(gradient.matrix, root, (slab, first) => stdError.set(rowLengths(slab), first));
  const critical = studentQuantile((1 + confidence) / 2, estimates.df);
  return { stdError, lower: plus(values, stdError, -critical), upper: plus(values, stdError, critical) };
}

/** Pointwise standard errors and limits of an output, if it has an uncertainty. They are NaN where it is unsupported. */
export function limitsOf(output: Omit<Output, 'name'>, estimates: Estimates, confidence: number): Limits | undefined {
  const limits = pointwiseLimits(output, estimates, confidence);
  if (!limits || !estimates.uncertainty.unsupported) return limits;
  const lacks = estimates.lacksSupport(output.gradient ? [output.gradient] : [], limits.stdError);
  for (const values of Object.values(limits)) lacks.forEach((isLacking, i) => isLacking && (values[i] = NaN));
  return limits;
}

/**
 * The fit's estimates with their uncertainty, or an error that says how to get one.
 * @param wanted such as "intervals"
 */
export function requireEstimates(fit: Fit, wanted: string): Estimates {
  if (fit.estimates) return fit.estimates;
  throw new TaulineError('not-estimable', `The fit has no covariance or draws, so no ${wanted}. ${cureFor(fit)}`);
}

/** What would give a fit an uncertainty. */
export function cureFor(fit: Fit): string {
  const failure = fit.warnings.find(({ code }) => code === 'no-inference' || code === 'slim-fit');
  if (failure) return failure.message;
  const inference = fit.runtime.describe('model', fit.model).find(({ name }) => name === 'inference');
  const methods = inference?.choices.filter((choice) => choice !== 'none').map((choice) => `"${choice}"`) ?? [];
  if (methods.length === 0) return BOOTSTRAP_CURE;
  return `Fit it again with "inference" set to ${methods.join(' or ')}. ${BOOTSTRAP_CURE.replace('To get one,', 'Or')}`;
}

/** Why a fit that has an uncertainty has none for an output. */
export function whyNoLimits(fit: Fit, { tau, gradient }: Output): string {
  if (fit.uncertainty?.partial) return 'the fit has a covariance for only some of its coefficients.';
  if (gradient) return `the fit has no covariance there. ${cureFor(fit)}`;
  if (fit.estimates?.levels[fit.estimates.levelOf(tau)]?.terms.length === 0) return 'the fit has no estimate there.';
  const fitted = fit.estimates?.levelOf(tau) !== -1;
  if (!fitted && tau !== undefined) return 'the fit has a covariance only at its own levels. Fit it at these.';
  return `it is no smooth function of the coefficients. ${BOOTSTRAP_CURE.replace('one', 'an interval')}`;
}

/** To first order a change d in q is a change d/q in log q, so the limit q + d becomes q·exp(d/q). */
function onLogScale({ stdError, lower, upper }: Limits, values: Float64Array): Limits {
  const convert = (limits: Float64Array): Float64Array => values.map((q, i) => q * Math.exp(limits[i] / q - 1));
  return { stdError, lower: convert(lower), upper: convert(upper) };
}

function warnOfMissingDraws({ values, replicates = [] }: Output, warn: Warn): void {
  if (replicates.some((draw) => draw.some((value, i) => !Number.isFinite(value) && Number.isFinite(values[i]))))
    warn(
      'lost-draws',
      'Some draws have no finite prediction for some rows, which can make their intervals too narrow.',
    );
}

/** The columns `stdError0.5`, `lower0.5` and `upper0.5` of each level, and `meanStdError` and so on of other outputs. */
export function intervalColumns(
  fit: Fit,
  outputs: readonly Output[],
  confidence: number,
  warn: Warn,
): Record<string, Float64Array> {
  const estimates = requireEstimates(fit, 'intervals');
  const columns: Record<string, Float64Array> = {};
  const lacking: Output[] = [];
  let found = false;
  for (const output of outputs) {
    const { name, tau, values } = output;
    let limits = limitsOf(output, estimates, confidence);
    if (limits && output.logLinear && output.gradient) limits = onLogScale(limits, values);
    warnOfMissingDraws(output, warn);
    if (estimates.uncertainty.unsupported && limits?.stdError.some(Number.isNaN))
      warn('no-inference', `Some rows have no interval. ${cureFor(fit)}`);
    if (limits) found = true;
    else if (tau === undefined) continue;
    else lacking.push(output);
    for (const [field, column] of Object.entries(limits ?? missingLimits(values.length)))
      columns[tau === undefined ? name + field[0].toUpperCase() + field.slice(1) : field + tau] = column;
  }
  const unserved = found ? lacking : outputs;
  if (unserved.length === 0) return columns;
  const message = `No interval for ${listSome(unserved.map(({ name }) => name))}: ${whyNoLimits(fit, unserved[0])}`;
  if (!found) throw new TaulineError('not-estimable', message);
  warn('no-inference', message);
  return columns;
}

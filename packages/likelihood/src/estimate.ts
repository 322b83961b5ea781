import {
  described,
  Frame,
  listSome,
  oneOrMany,
  option,
  parseLinearRelations,
  suggest,
  TaulineError,
  values,
} from '@tauline/core';
import type { Coefficient, CovarianceUncertainty, FitResult, LinearRelation, OptionValues } from '@tauline/core';
import type { RunContext, Statistics, Uncertainty, Warn } from '@tauline/core';
import { column, fromColumns, range, type DenseMatrix } from '@tauline/numeric';
import { choleskyRoot, scaleMatrix } from '@tauline/numeric/internal';
import { waldAt } from '@tauline/numeric/special';
import * as v from 'valibot';
import { Centring } from './centring';
import { covarianceOf } from './covariance';
import type { Likelihood } from './likelihood';
import { maximise, type Maximum } from './maximise';
import { multiplierRows, TEST_KINDS, testHypothesis, type Fitted } from './tests';

const OPTIMIZERS = [
  'newton',
  'ridged-newton',
  'trust-region',
  'quasi-newton',
  'double-dogleg',
  'conjugate-gradient',
  'nelder-mead',
  'none',
] as const;
const rule = v.optional(v.number());

/** The options of every maximum-likelihood model. Spread them into the model's own. */
export const likelihoodOptions = {
  inference: described(
    v.optional(v.picklist(['hessian', 'outer-product', 'sandwich', 'none']), 'hessian'),
    'The covariance of the estimates.',
  ),
  level: option.level,
  restrict: described(
    v.optional(oneOrMany(v.string())),
    'Linear restrictions and bounds on the parameters, such as "a + b = 1" or "0 < c < 1".',
  ),
  test: described(v.optional(oneOrMany(v.string())), 'Linear hypotheses, each tested jointly, such as "a = b = 0".'),
  testMethod: described(v.optional(oneOrMany(v.picklist(TEST_KINDS)), 'wald'), 'The tests to make of each hypothesis.'),
  covariance: described(
    v.optional(v.boolean(), false),
    'Add tables of the covariances and correlations of the estimates.',
  ),
  optimizer: described(
    v.optional(v.picklist(OPTIMIZERS), 'newton'),
    'How the maximum is found; "none" reports the starting values.',
  ),
  start: described(v.optional(v.record(v.string(), v.pipe(v.number(), v.finite()))), 'Starting values, by parameter.'),
  maxIterations: described(v.optional(values.whole(1)), 'The most iterations.'),
  tolerance: described(v.optional(values.fraction), 'The relative gradient at which the search stops.'),
  stopping: described(
    v.optional(
      v.strictObject({
        gradient: rule,
        gain: rule,
        relativeGain: rule,
        step: rule,
        value: rule,
        maxEvaluations: rule,
        maxSeconds: rule,
      }),
    ),
    'Further stopping rules: gradient, gain, relativeGain, step, value, maxEvaluations and maxSeconds.',
  ),
};

export type LikelihoodOptions = OptionValues<typeof likelihoodOptions>;

const inferred = { inference: ['hessian', 'outer-product', 'sandwich'] };

/** When those options have an effect. */
export const likelihoodConditions = {
  level: inferred,
  covariance: [inferred, { test: true }],
  testMethod: { test: true },
};

export const likelihoodFormerNames = { warnings: { 'test-failed': 'no-test' } } as const;

/** A maximum, in the terms of a fit. */
export interface Estimates {
  readonly maximum: Maximum;
  /** Absent without inference, or if the information is singular. */
  readonly covariance?: DenseMatrix;
  /** One for each parameter. */
  readonly coefficients: Coefficient[];
  readonly statistics: Statistics;
  readonly tables: Record<string, Frame>;
}

export interface Inferred extends Estimates {
  readonly uncertainty?: Uncertainty;
}

export function startingValues(
  { parameters }: Likelihood,
  given: Readonly<Record<string, number>> | undefined = {},
  centring: Centring,
): Float64Array {
  const names = parameters.map(({ name }) => name);
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new TaulineError(
      'bad-option',
      `"start" names "${unknown}", which is no parameter. ${suggest(unknown, names)}`,
    );
  const own = centring.reported(Float64Array.from(parameters, ({ start }) => start));
  return centring.centred(own.map((start, j) => (Object.hasOwn(given, names[j]) ? given[names[j]] : start)));
}

/** The tables `covariance` and `correlation`. */
export function covarianceTables(names: readonly string[], { data, cols }: DenseMatrix): Record<string, Frame> {
  const table = (entry: (i: number, j: number) => number): Frame =>
    Frame.from({ parameter: names }).with(
      new Map(names.map((name, j) => [name === 'parameter' ? '`parameter`' : name, names.map((_, i) => entry(i, j))])),
    );
  return {
    covariance: table((i, j) => data[j * cols + i]),
    correlation: table((i, j) => data[j * cols + i] / Math.sqrt(data[i * cols + i] * data[j * cols + j])),
  };
}

/** The uncertainty of a saved fit, if it has the table `covariance`. */
export function recoverCovariance({ tables, coefficients }: FitResult<unknown>): CovarianceUncertainty | undefined {
  const table = tables?.covariance;
  if (!table) return undefined;
  const columns = table.names.slice(1).map((name) => table.numbers(name));
  const { codes, levels } = table.factor('parameter');
  const terms = Array.from(codes, (code) => levels[code]);
  const estimates = Float64Array.from(terms, (term) => Number(coefficients.find((row) => row.term === term)?.estimate));
  return { covariance: fromColumns(terms.length, columns), parameters: [{ terms, estimates }] };
}

/** Makes coefficient rows with t intervals. A standard error that is not positive counts as unknown. */
export function waldRow(level: number, df: number): (term: string, estimate: number, stdError: number) => Coefficient {
  const wald = waldAt(level, df);
  return (term, estimate, stdError) => ({ term, estimate, ...wald(estimate, stdError > 0 ? stdError : null) });
}

function warnOfNoConvergence({ stoppedBy, iterations }: Maximum, warn: Warn): void {
  const cure = stoppedBy.startsWith('max')
    ? `it reached "${stoppedBy}". Raise that`
    : 'the likelihood still rises, perhaps towards infinite parameters. Simplify the model';
  warn(
    'not-converged',
    `The search did not converge in ${iterations} iterations: ${cure}, or try other starting values.`,
  );
}

/** Whether one of the relations that hold names the j-th of the user's parameters alone. */
function isFixed({ maximum, centring }: Fitted, j: number): boolean {
  const alone = centring.form(maximum.theta.map((_, k) => Number(k === j)));
  return maximum.active.some(
    ({ coefficients: row }) => row[j] !== 0 && row.every((entry, k) => entry === row[j] * alone[k]),
  );
}

/** The covariance in the user's terms. Where centring moves it, only a root keeps the digits that predictions need. */
function uncertaintyOf(centred: DenseMatrix, centring: Centring): Uncertainty {
  if (centring.covariance(centred) === centred) return { covariance: centred };
  const root = choleskyRoot(centred);
  const columns = range(root.cols).map((j) => centring.reported(column(root, j)));
  return { roots: [fromColumns(root.rows, columns)] };
}

/** @param free the number of parameters that the restrictions leave */
function statisticsOf({ maximum, likelihood }: Fitted, free: number): Statistics {
  const { value, active, gradient, converged, stoppedBy, iterations } = maximum;
  const unbound = gradient.filter((_, j) => active.every((relation) => relation.coefficients[j] === 0));
  return {
    logLikelihood: value,
    aic: 2 * free - 2 * value,
    bic: free * Math.log(likelihood.count) - 2 * value,
    parameters: free,
    converged,
    stoppedBy,
    iterations,
    maxGradient: Math.max(0, ...unbound.map(Math.abs)),
  };
}

async function testTables(fitted: Fitted, options: LikelihoodOptions, warn: Warn): Promise<Record<string, Frame>> {
  const binding = multiplierRows(fitted);
  const tests = [];
  for (const text of options.test ?? []) tests.push(...(await testHypothesis(fitted, text, options.testMethod, warn)));
  return {
    ...(binding.length > 0 && { restrictions: Frame.from(binding) }),
    ...(tests.length > 0 && { tests: Frame.from(tests) }),
  };
}

/** The bounds on which the maximum lies, with a warning if there are any. */
function boundsReached({ active }: Maximum, restrictions: readonly LinearRelation[], warn: Warn): LinearRelation[] {
  const bounds = active.filter((relation) => !restrictions.includes(relation) && !relation.equality);
  if (bounds.length > 0)
    warn(
      'on-boundary',
      `The estimate lies on the bound ${listSome(bounds.map(({ text }) => text))}. Standard errors treat it as fixed there.`,
    );
  return bounds;
}

/** As `estimate`, with the uncertainty for a model to return, and with the present warning codes. */
export async function findEstimates(
  likelihood: Likelihood,
  options: LikelihoodOptions,
  { warn, checkpoint }: Pick<RunContext, 'warn' | 'checkpoint'>,
  { smallSample = false, centring = new Centring() } = {},
): Promise<Inferred> {
  const { inference, level, optimizer, tolerance, maxIterations, restrict = [] } = options;
  const { parameters, count } = likelihood;
  const names = parameters.map(({ name }) => name);
  const restrictions = centring.relations(restrict.flatMap((text) => parseLinearRelations(text, names)));
  const settings = { ...options.stopping, optimizer, tolerance, maxIterations, restrictions, checkpoint };
  const start = startingValues(likelihood, options.start, centring);
  const maximum = await maximise(likelihood, { ...settings, start });
  if (!maximum.converged && optimizer !== 'none') warnOfNoConvergence(maximum, warn);
  const free = names.length - maximum.active.length + boundsReached(maximum, restrictions, warn).length;

  const df = smallSample ? count - free : Infinity;
  const isWanted = inference !== 'none';
  const kind = isWanted ? inference : 'hessian';
  const found =
    (isWanted || options.test) && df > 0 ? covarianceOf(likelihood, maximum, maximum.active, kind) : undefined;
  const centred = found && smallSample ? scaleMatrix(found, count / df) : found;
  const covariance = centred && centring.covariance(centred);
  if (!covariance && isWanted) {
    const cause =
      df > 0
        ? 'the information matrix is singular, so the data do not determine every parameter'
        : 'there are no more observations than parameters';
    warn('no-inference', `No standard errors: ${cause}.`);
  }

  const fitted: Fitted = { likelihood, settings, maximum, covariance: centred, centring };
  const describe = waldRow(level, df);
  const coefficients = Array.from(centring.reported(maximum.theta), (estimate, j): Coefficient => {
    if (!isWanted) return { term: names[j], estimate };
    const variance = covariance && !isFixed(fitted, j) ? column(covariance, j)[j] : 0;
    return describe(names[j], estimate, Math.sqrt(variance));
  });
  const tables = {
    ...(options.covariance && covariance && covarianceTables(names, covariance)),
    ...(await testTables(fitted, options, warn)),
  };
  const result = { maximum, coefficients, statistics: statisticsOf(fitted, free), tables };
  if (!isWanted || !centred) return result;
  const uncertainty = { method: inference, ...(smallSample && { df }), ...uncertaintyOf(centred, centring) };
  return { ...result, covariance, uncertainty };
}

/**
 * Maximises a likelihood and works out its inference, warning of whatever is doubtful.
 * @param smallSample inflate the covariance by n / (n − k), and use t distributions on n − k degrees of freedom
 * @param centring for a likelihood of centred regressors; all but `maximum` is then in the user's terms
 */
export function estimate(
  likelihood: Likelihood,
  options: LikelihoodOptions,
  context: Pick<RunContext, 'warn' | 'checkpoint'>,
  { smallSample = false, centring = new Centring() } = {},
): Promise<Estimates> {
  // An outside model declares no former names, so it keeps the released code.
  const warn: Warn = (code, message) => context.warn(code === 'no-test' ? 'test-failed' : code, message);
  return findEstimates(likelihood, options, { ...context, warn }, { smallSample, centring });
}

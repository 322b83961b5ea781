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
import type { Coefficient, OptionValues, RunContext, Statistics } from '@tauline/core';
import type { DenseMatrix } from '@tauline/numeric';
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

/** Makes coefficient rows with t intervals. A standard error that is not positive counts as unknown. */
export function waldRow(level: number, df: number): (term: string, estimate: number, stdError: number) => Coefficient {
  const wald = waldAt(level, df);
  return (term, estimate, stdError) => ({ term, estimate, ...wald(estimate, stdError > 0 ? stdError : null) });
}

/**
 * Maximises a likelihood and works out its inference, warning of whatever is doubtful.
 * @param smallSample inflate the covariance by n / (n − k), and use t distributions on n − k degrees of freedom
 * @param centring for a likelihood of centred regressors; all but `maximum` is then in the user's terms
 */
export async function estimate(
  likelihood: Likelihood,
  options: LikelihoodOptions,
  { warn, checkpoint }: Pick<RunContext, 'warn' | 'checkpoint'>,
  { smallSample = false, centring = new Centring() } = {},
): Promise<Estimates> {
  const { inference, level, optimizer, tolerance, maxIterations } = options;
  const { parameters, count } = likelihood;
  const names = parameters.map(({ name }) => name);
  const restrictions = centring.relations(
    (options.restrict ?? []).flatMap((text) => parseLinearRelations(text, names)),
  );
  const settings = { ...options.stopping, optimizer, tolerance, maxIterations, restrictions, checkpoint };
  const maximum = await maximise(likelihood, {
    ...settings,
    start: startingValues(likelihood, options.start, centring),
  });
  const { value, active, converged, stoppedBy, iterations } = maximum;
  const theta = centring.reported(maximum.theta);
  if (!converged && optimizer !== 'none') {
    const cure = stoppedBy.startsWith('max')
      ? `it reached "${stoppedBy}". Raise that`
      : 'the likelihood still rises, perhaps towards infinite parameters. Simplify the model';
    warn(
      'not-converged',
      `The search did not converge in ${iterations} iterations: ${cure}, or try other starting values.`,
    );
  }
  const bounds = active.filter((relation) => !restrictions.includes(relation) && !relation.equality);
  if (bounds.length > 0)
    warn(
      'on-boundary',
      `The estimate lies on the bound ${listSome(bounds.map(({ text }) => text))}. Standard errors treat it as fixed there.`,
    );

  const free = names.length - active.filter((relation) => !bounds.includes(relation)).length;
  const df = smallSample ? count - free : Infinity;
  const kind = inference === 'none' ? 'hessian' : inference;
  const found =
    (inference !== 'none' || options.test) && df > 0 ? covarianceOf(likelihood, maximum, active, kind) : undefined;
  const centred = found && smallSample ? { ...found, data: found.data.map((entry) => (entry * count) / df) } : found;
  const covariance = centred && centring.covariance(centred);
  if (!covariance && inference !== 'none') {
    warn(
      'no-inference',
      `No standard errors: ${df > 0 ? 'the information matrix is singular, so the data do not determine every parameter' : 'there are no more observations than parameters'}.`,
    );
  }
  const describe = waldRow(level, df);
  const coefficients = names.map((term, j): Coefficient => {
    const estimate = theta[j];
    if (inference === 'none') return { term, estimate };
    const alone = centring.form(theta.map((_, k) => Number(k === j)));
    const fixed = active.some(
      ({ coefficients: row }) => row[j] !== 0 && row.every((entry, k) => entry === row[j] * alone[k]),
    );
    const stdError = covariance && !fixed ? Math.sqrt(covariance.data[j * names.length + j]) : 0;
    return describe(term, estimate, stdError);
  });

  const fitted: Fitted = { likelihood, settings, maximum, covariance: centred, centring };
  const tables = options.covariance && covariance ? covarianceTables(names, covariance) : {};
  const binding = multiplierRows(fitted);
  if (binding.length > 0) tables.restrictions = Frame.from(binding);
  const tests = [];
  for (const text of options.test ?? []) tests.push(...(await testHypothesis(fitted, text, options.testMethod, warn)));
  if (tests.length > 0) tables.tests = Frame.from(tests);
  const statistics = {
    logLikelihood: value,
    aic: 2 * free - 2 * value,
    bic: free * Math.log(count) - 2 * value,
    parameters: free,
    converged,
    stoppedBy,
    iterations,
    maxGradient: Math.max(
      0,
      ...maximum.gradient.filter((_, j) => active.every((relation) => relation.coefficients[j] === 0)).map(Math.abs),
    ),
  };
  return { maximum, covariance: inference === 'none' ? undefined : covariance, coefficients, statistics, tables };
}

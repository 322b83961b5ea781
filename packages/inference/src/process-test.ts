// Tests of a coefficient at all the levels at once (Chernozhukov, Fernández-Val and Melly 2022).
import { parseOptions, TaulineError } from '@tauline/core';
import type { Fit, OptionInput, OptionValues, Warn } from '@tauline/core';
import { column, dot, fromColumns, mean, range } from '@tauline/numeric';
import { centred, plus, rowLengths } from '@tauline/numeric/internal';
import { processTestOptions, type Hypothesis } from './detached/process-options';
import { FitProcesses } from './process/fit-processes';
import type { CoefficientProcess } from './process/process';
import { collect, forGroups, type AnyFit, type Rows } from './rows';

const METHODS = ['kolmogorov-smirnov', 'cramer-von-mises'] as const;
const INTERCEPT = '(Intercept)';
/** A departure whose error is under this share of the coefficient's own is fixed by the model. */
const ROUNDING = 1e-6;

type Method = (typeof METHODS)[number];

export interface ProcessTest {
  /** The `by` group. */
  readonly group?: string;
  readonly term: string;
  readonly hypothesis: Hypothesis;
  /** The largest standardised departure from the null, or their mean square. */
  readonly method: Method;
  readonly statistic: number | null;
  readonly pValue: number | null;
}

/** A linear map T of a process, with T(b) = 0 under the null, or T(b) ≤ 0 if that is one-sided. */
type Departure = (values: Float64Array) => Float64Array;

/**
 * The residual of a coefficient b on the intercept a over the levels, to first order about the null: with the fitted
 * slope γ, and M the projection off 1 and the fitted a, it is M(b − γa).
 * @param fitted the coefficient and the intercept in turn, level by level
 */
function locationScale(fitted: Float64Array): Departure {
  const part = (values: Float64Array, which: number): Float64Array => centred(values.filter((_, k) => k % 2 === which));
  const intercept = part(fitted, 1);
  const slopeOn = (values: Float64Array): number => dot(values, intercept) / dot(intercept, intercept);
  const slope = slopeOn(part(fitted, 0));
  return (values) => {
    const moved = plus(part(values, 0), part(values, 1), -slope);
    return plus(moved, intercept, -slopeOn(moved));
  };
}

function departureFrom(hypothesis: Hypothesis, fitted: Float64Array): Departure {
  if (hypothesis === 'constant') return centred;
  if (hypothesis === 'location-scale') return locationScale(fitted);
  return hypothesis === 'positive' ? (values) => values.map((value) => -value) : (values) => values;
}

/** Compares T(b)/σ with the draws T(Δ)/σ. There is no result if the model leaves T(b) no variance. */
function testProcess(
  { values, root, errors }: CoefficientProcess,
  hypothesis: Hypothesis,
): Record<Method, { statistic: number; pValue: number }> | undefined {
  const departure = departureFrom(hypothesis, values);
  const isOneSided = hypothesis === 'positive' || hypothesis === 'negative';
  const moved = range(root.cols).map((j) => departure(column(root, j)));
  const spreads = rowLengths(fromColumns(moved[0].length, moved));
  const own = rowLengths(root);
  const stride = own.length / spreads.length;
  const varying = range(spreads.length).filter((k) => spreads[k] > ROUNDING * own[k * stride]);
  if (varying.length === 0) return undefined;

  const statisticsOf = (process: Float64Array): number[] => {
    const departures = departure(process);
    const sizes = varying.map((k) => (isOneSided ? departures[k] : Math.abs(departures[k])) / spreads[k]);
    return [Math.max(...sizes), mean(sizes.map((size) => Math.max(0, size) ** 2))];
  };
  const draws = range(errors.cols).map((draw) => statisticsOf(column(errors, draw)));
  const [largest, meanSquare] = statisticsOf(values).map((statistic, m) => {
    const exceeding = draws.filter((draw) => draw[m] >= statistic).length;
    return { statistic, pValue: (1 + exceeding) / (1 + draws.length) };
  });
  return { 'kolmogorov-smirnov': largest, 'cramer-von-mises': meanSquare };
}

function checkHypothesis(hypothesis: Hypothesis, processes: FitProcesses): void {
  const least = { constant: 2, 'location-scale': 3 }[hypothesis as string] ?? 1;
  if (processes.tau.length < least)
    throw new TaulineError('bad-option', `To test "${hypothesis}", fit ${least} or more levels.`);
  if (hypothesis === 'location-scale' && !processes.names(undefined, 'terms').includes(INTERCEPT))
    throw new TaulineError('bad-option', 'To test "location-scale", fit a model with an intercept.');
}

function testRows(
  fit: Fit,
  terms: string,
  options: OptionValues<typeof processTestOptions>,
  warn: Warn,
): ProcessTest[] {
  const processes = new FitProcesses(fit, options, warn);
  for (const hypothesis of options.hypothesis) checkHypothesis(hypothesis, processes);
  return processes.names(terms, 'terms').flatMap((term) => {
    const alone = processes.of(term);
    return options.hypothesis.flatMap((hypothesis) => {
      const process = hypothesis === 'location-scale' ? processes.together([term, INTERCEPT]) : alone;
      const results = process && testProcess(process, hypothesis);
      if (!results) warn('no-test', `No test that "${term}" is ${hypothesis}: the fit gives that no variance.`);
      return METHODS.map((method) => ({
        term,
        hypothesis,
        method,
        statistic: null,
        pValue: null,
        ...results?.[method],
      }));
    });
  });
}

/**
 * Tests that a coefficient is, at every level, 0 (`no-effect`), the same (`constant`), a linear function of the intercept
 * (`location-scale`), not below 0 (`positive`) or not above it (`negative`). Each coefficient of the terms is tested alone.
 */
export function processTest(
  fit: AnyFit,
  terms: string,
  options: OptionInput<typeof processTestOptions> = {},
): Rows<ProcessTest> {
  const parsed = parseOptions(processTestOptions, options, 'a test of the process');
  if (typeof terms !== 'string')
    throw new TaulineError('bad-option', 'Name the terms to test, such as "age + region".');
  return collect(fit, (whole, warnAll) => forGroups(whole, warnAll, (own, warn) => testRows(own, terms, parsed, warn)));
}

// What `bands` and `processTest` share: the coefficients and levels that their options choose.
import { listSome, TaulineError, type Fit, type OptionValues, type Warn } from '@tauline/core';
import { cureFor, isSameLevel, requireEstimates, type Estimates } from '@tauline/core/internal';
import { deriveSeed, Random } from '@tauline/numeric';
import type { processOptions } from '../detached/process-options';
import { namesInTerms } from '../engine/terms';
import { coefficientProcess, PROCESS_DRAWS, type CoefficientProcess } from './process';

/** The normal approximation of the process needs about this many rows beyond a level for each coefficient. */
const ROWS_PER_COEFFICIENT = 15;
/** The most simulated errors to hold at once. */
const MOST_ERRORS = 1e8;

type ProcessOptions = OptionValues<typeof processOptions>;

function chooseLevels({ levels }: Estimates, wanted: readonly number[] | undefined): number[] {
  const fitted = levels.flatMap(({ tau }) => tau ?? []);
  if (fitted.length === 0)
    throw new TaulineError('not-estimable', 'The coefficients of this fit do not vary with a quantile level.');
  return (wanted ?? fitted).map((level) => {
    const position = levels.findIndex(({ tau }) => isSameLevel(tau, level));
    if (position >= 0) return position;
    throw new TaulineError('unknown-term', `The fit has no tau = ${level}. Its levels are ${listSome(fitted)}.`);
  });
}

function warnOfThinTails({ levels }: Estimates, chosen: readonly number[], rows: number, warn: Warn): void {
  const thin = chosen.flatMap((level) => {
    const { tau = NaN, terms } = levels[level];
    return rows * Math.min(tau, 1 - tau) < ROWS_PER_COEFFICIENT * terms.length ? tau : [];
  });
  if (thin.length === 0) return;
  const cause = `fewer than ${ROWS_PER_COEFFICIENT} rows for each coefficient lie beyond tau = ${listSome(thin, 5)}`;
  warn('unreliable-inference', `The result is rough: ${cause}. Leave out such levels with "tau".`);
}

/** The coefficients of a fit over the levels that the options choose. */
export class FitProcesses {
  readonly estimates: Estimates;
  /** The positions of the chosen levels in `estimates.levels`. */
  readonly levels: readonly number[];
  readonly tau: readonly number[];
  readonly #replicates: number;

  constructor(
    private readonly fit: Fit,
    private readonly options: ProcessOptions,
    private readonly warn: Warn,
  ) {
    this.estimates = requireEstimates(fit, 'bands or tests of the process');
    this.levels = chooseLevels(this.estimates, options.tau);
    this.tau = this.levels.map((level) => this.estimates.levels[level].tau ?? NaN);
    this.#replicates = options.replicates ?? PROCESS_DRAWS;
    if (this.#replicates * this.levels.length > MOST_ERRORS)
      throw new TaulineError('too-large', 'The draws would take too much memory. Lower "replicates", or give "tau".');
    if (options.replicates !== undefined && this.estimates.interval !== 'normal')
      warn('unused-option', 'The option "replicates" has no effect here: the fit\'s own draws are used.');
    warnOfThinTails(this.estimates, this.levels, fit.rowsUsed, warn);
  }

  /** The coefficients of a list of terms, or all of them. */
  names(terms: string | undefined, source: string): string[] {
    const byLevel = this.fit.coefficients.filter(({ tau }) => tau !== undefined);
    const all = [...new Set(byLevel.map(({ term }) => term))];
    return terms === undefined ? all : namesInTerms(terms, all, source);
  }

  /** Each call starts the stream anew, so a result does not depend on what else is asked for. */
  together(terms: readonly string[]): CoefficientProcess | undefined {
    const random = new Random(deriveSeed(this.options.seed, 0));
    return coefficientProcess(this.estimates, terms, this.levels, this.#replicates, random);
  }

  /** One coefficient, with a warning of the levels that it lacks. */
  of(term: string): CoefficientProcess | undefined {
    const process = this.together([term]);
    const lacking = this.tau.filter((tau) => !process?.tau.includes(tau));
    if (lacking.length > 0) {
      const isEstimated = this.fit.coefficients.some((row) => row.term === term && row.estimate !== null);
      const cure = isEstimated ? cureFor(this.fit) : "The fit's warnings say why.";
      this.warn('no-inference', `Left out "${term}" at tau = ${listSome(lacking, 5)}, where it has no error. ${cure}`);
    }
    return process;
  }
}

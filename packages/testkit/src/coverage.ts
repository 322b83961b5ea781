// The coverage audit: whether a model's default intervals hold the truth, or the fit says that they may not.
import { TaulineError, type Runtime, type Warning } from '@tauline/core';
import { deriveSeed, Random } from '@tauline/numeric';
import { ensure } from './check';
import { coverageDesigns, type CoverageDesign } from './coverage-designs';
import type { Estimate, Measured } from './study';

/** The least coverage that a 95% interval may have. */
const LEAST_COVERAGE = 0.9;
/** The share of fits that may warn in an easy cell. */
const MOST_FALSE_ALARMS = 0.05;
/** A figure misses its bound when it is off by more than this many Monte Carlo errors. */
const ALLOWED_ERRORS = 2;
/** A limit that is this near the truth holds it. With ties, limits often lie on the truth. */
const ROUNDING = 1e-9;

/** The warnings that tell a user not to rely on an interval. */
const DOUBTS: ReadonlySet<string> = new Set([
  'beyond-follow-up',
  'conditional-inference',
  'few-shards',
  'lost-draws',
  'no-inference',
  'not-converged',
  'not-estimable',
  'poor-mixing',
  'poor-overlap',
  'small-clusters',
  'unbounded-interval',
  'unreliable-inference',
  'weak-instruments',
]);

export interface CoverageAudit {
  /** `coverageDesigns.independent` by default. */
  readonly designs?: readonly CoverageDesign[];
  /** 0.05, 0.5 and 0.9 by default. Each is fitted alone. A model without levels has one cell for each design. */
  readonly tau?: readonly number[];
  /** The data sets in each cell (200). */
  readonly runs?: number;
  /** Options of the model, which override those of a design. */
  readonly options?: Readonly<Record<string, unknown>>;
  readonly seed?: number;
}

/** One design at one level. Each coverage is that of the term or point that is covered least. */
export interface CoverageCell {
  readonly design: string;
  readonly tau?: number;
  readonly runs: number;
  readonly easy: boolean;
  /** Among the intervals that were given. It is absent if there were none. */
  readonly coverage?: Measured & { readonly term: string };
  /** The share of fits that warn about their inference, or are refused. */
  readonly warned: number;
  /** Among the fits that do not warn, where a missing interval is a miss. It is absent if all warn. */
  readonly quietCoverage?: Measured & { readonly term: string };
  /** `'undercovers'` without a warning, or `'overwarns'` in an easy cell. */
  readonly verdict: 'passes' | 'undercovers' | 'overwarns';
}

interface Run {
  readonly warned: boolean;
  /** Whether each term's interval holds the truth; `undefined` where there is no interval. */
  readonly holds: ReadonlyMap<string, boolean | undefined>;
}

function holdsTruth({ lower, upper }: Partial<Estimate> = {}, truth: number): boolean | undefined {
  if (![lower, upper].some(Number.isFinite)) return undefined;
  return (lower ?? -Infinity) - ROUNDING <= truth && truth <= (upper ?? Infinity) + ROUNDING;
}

async function runOnce(
  runtime: Runtime,
  model: string,
  { design, tau, options }: { design: CoverageDesign; tau?: number; options: CoverageAudit['options'] },
  seed: number,
): Promise<Run> {
  const data = design.draw(new Random(seed));
  const fit = await runtime.fit(model, data, { ...design.options, ...(tau && { tau }), ...options });
  const warnings: Warning[] = [...fit.warnings];
  const intervalOf = (term: string): Partial<Estimate> | undefined => {
    if (!design.points) return fit.coefficients.find((row) => row.term === term);
    const prediction = fit.predict([design.points[term]], { interval: true });
    warnings.push(...prediction.warnings);
    const [lower, upper] = ['lower', 'upper'].map((side) => prediction.columns.numbers(side + tau)[0]);
    return { lower, upper };
  };
  const truths = Object.entries(design.truth(tau ?? 0.5));
  const holds = new Map(truths.map(([term, truth]) => [term, holdsTruth(intervalOf(term), truth)]));
  return { holds, warned: warnings.some(({ code }) => DOUBTS.has(code)) };
}

/** A refusal of the data counts as a warning. A refusal of the call is the auditor's mistake. */
function asRefusal(error: unknown): Run {
  const isOfData = error instanceof TaulineError && !/^(unknown-|bad-(option|formula|plugin))/.test(error.code);
  if (!isOfData) throw error;
  return { warned: true, holds: new Map() };
}

function shareError(share: number, count: number): number {
  return Math.sqrt((share * (1 - share)) / count);
}

type Share = Measured & { readonly term: string; readonly count: number };

/** Each term's share of true among its outcomes, the lowest first. */
function sharesOf(terms: readonly string[], outcomesOf: (term: string) => boolean[]): Share[] {
  const shares = terms.flatMap((term) => {
    const outcomes = outcomesOf(term);
    const count = outcomes.length;
    const value = outcomes.filter(Boolean).length / count;
    return count > 0 ? [{ term, value, error: shareError(value, count), count }] : [];
  });
  return shares.sort((a, b) => a.value - b.value);
}

function isEnough({ value, count }: Share): boolean {
  return value >= LEAST_COVERAGE - ALLOWED_ERRORS * shareError(LEAST_COVERAGE, count);
}

function judge(design: CoverageDesign, tau: number | undefined, runs: readonly Run[]): CoverageCell {
  const terms = Object.keys(design.truth(tau ?? 0.5));
  const quietRuns = runs.filter(({ warned }) => !warned);
  const given = sharesOf(terms, (term) => runs.flatMap(({ holds }) => holds.get(term) ?? []));
  const quiet = sharesOf(terms, (term) => quietRuns.map(({ holds }) => holds.get(term) ?? false));
  const warned = 1 - quietRuns.length / runs.length;
  const easy = design.easy === true || (design.easy?.includes(tau ?? 0.5) ?? false);
  let verdict: CoverageCell['verdict'] = 'passes';
  if (easy && warned >= MOST_FALSE_ALARMS) verdict = 'overwarns';
  if (warned < LEAST_COVERAGE && !quiet.every(isEnough)) verdict = 'undercovers';
  const [coverage, quietCoverage] = [given, quiet].map(
    ([worst]) => worst && { term: worst.term, value: worst.value, error: worst.error },
  );
  return { design: design.name, tau, runs: runs.length, easy, coverage, warned, quietCoverage, verdict };
}

/**
 * Fits a model to many simulated data sets, and reports how often its 95% intervals hold the truth. A cell passes if the
 * fits that do not warn cover at least 0.90, within two Monte Carlo errors, or nine in ten warn. Where the design is easy,
 * under 5% may warn.
 */
export async function auditCoverage(
  { untyped: runtime }: { readonly untyped: Runtime },
  model: string,
  { designs = coverageDesigns.independent, tau = [0.05, 0.5, 0.9], runs = 200, options, seed = 1 }: CoverageAudit = {},
): Promise<CoverageCell[]> {
  ensure(Number.isInteger(runs) && runs > 0, `"runs" must be a positive whole number, not ${runs}.`);
  const levels = 'tau' in runtime.model(model).options ? tau : [undefined];
  const cells: CoverageCell[] = [];
  for (const design of designs) {
    for (const level of levels) {
      const outcomes: Run[] = [];
      for (let run = 0; run < runs; run++) {
        const outcome = runOnce(runtime, model, { design, tau: level, options }, deriveSeed(seed, run));
        outcomes.push(await outcome.catch(asRefusal));
      }
      cells.push(judge(design, level, outcomes));
    }
  }
  return cells;
}

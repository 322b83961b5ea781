import { counted, type RunContext } from '@tauline/core';
import { deriveSeed, Random, sum } from '@tauline/numeric';
import type { Case } from './cases';
import { componentsOf, needsSimulation } from './components';
import { approximateOutcome, latticeOutcome, type Cover } from './exact';
import { perturber } from './loss-model';
import { periodCount, simulatePortfolios } from './monte-carlo';
import type { CompoundOptions } from './options';
import { sampleOutcome, type Outcome } from './outcome';
import { FunctionLedger } from './policy';
import { bindPortfolio, type Portfolio } from './portfolio';

/** Perturbed runs are simulated together until they hold about this many periods. */
const BATCH_PERIODS = 2e6;

/** A seed that depends on a name, so that adding a group or a model leaves the others' draws alone. */
export function namedSeed(seed: number, name: string): number {
  return [...name].reduce((held, letter) => deriveSeed(held, letter.codePointAt(0) ?? 0), seed);
}

function warnOfCap(what: string, cap: number, context: RunContext): void {
  context.warn(
    'count-capped',
    `${what} cut to the "maxCount" of ${cap}, so the totals are too low. Raise it, or set it to "none".`,
  );
}

async function computed(portfolio: Portfolio, options: CompoundOptions, context: RunContext): Promise<Outcome[]> {
  if (options.adjust) needsSimulation('"adjust"');
  const outcomes: Outcome[] = [];
  for (const terms of portfolio.terms ? [undefined, portfolio.terms[0]] : [undefined]) {
    const components = componentsOf(portfolio, terms !== undefined, context);
    if (sum(components.map(({ copies, table }) => copies * table.capped)) > 1e-9)
      warnOfCap('Counts are', portfolio.maxCount, context);
    const cover: Cover = [terms?.aggregateDeductible ?? 0, terms?.aggregateLimit ?? Infinity];
    outcomes.push(
      options.method.startsWith('normal')
        ? approximateOutcome(components, cover, options)
        : await latticeOutcome(components, cover, options, context),
    );
  }
  return outcomes;
}

export interface CaseResult {
  /** For draw 0 and each perturbed draw: the raw outcome, then the adjusted one. */
  readonly draws: readonly (readonly Outcome[])[];
  readonly portfolio: Portfolio;
  /** Parameter draws that were out of range. */
  readonly rejected: number;
}

export async function runCase(
  own: Case,
  seed: number,
  options: CompoundOptions,
  context: RunContext,
): Promise<CaseResult> {
  const { severity, count, data, rows } = own;
  const index = severity.family.tailIndex?.(severity.estimates) ?? Infinity;
  if (index <= 2) {
    const lost =
      index <= 1 ? 'mean, so the mean and TVaR' : 'variance, so the variance and the errors of the mean and TVaR';
    context.warn(
      'infinite-moment',
      `The ${own.name} severity has no finite ${lost} of an unlimited total mean nothing. Its quantiles are valid.`,
    );
  }
  const portfolioAt = bindPortfolio(own, options);
  const portfolio = portfolioAt();
  const perturbers = options.perturbations
    ? [count, severity].map((model) => model && perturber(model, context.warn))
    : [];
  const total = 1 + (perturbers.some(Boolean) ? (options.perturbations ?? 0) : 0);
  const simulated = options.method === 'simulation';
  const batch = simulated
    ? Math.ceil(BATCH_PERIODS / (periodCount(portfolio, options.replicates).periods + 100 * rows.length))
    : 1;
  const ledger = options.adjust && new FunctionLedger(options.adjust, data.toRows(), rows);
  const draws: Outcome[][] = [];
  let capped = 0;
  while (draws.length < total) {
    const seeds = Array.from({ length: Math.min(batch, total - draws.length) }, (_, k) =>
      deriveSeed(seed, 2 * (draws.length + k)),
    );
    const portfolios = seeds.map((_, k) => {
      const random = new Random(deriveSeed(seed, 2 * (draws.length + k) + 1));
      return draws.length + k === 0 ? portfolio : portfolioAt(perturbers[0]?.draw(random), perturbers[1]?.draw(random));
    });
    const found = simulated
      ? (await simulatePortfolios(portfolios, seeds, options.replicates, ledger, context)).map((periods) => {
          capped += periods.capped;
          return [periods.totals, periods.adjusted].flatMap((values) =>
            values ? [sampleOutcome(values, options)] : [],
          );
        })
      : [await computed(portfolios[0], options, context)];
    for (const outcomes of found) {
      const keep = draws.length === 0 || options.keepPerturbed;
      draws.push(
        keep
          ? outcomes
          : outcomes.map((outcome) => ({ ...outcome, values: new Float64Array(), probabilities: undefined })),
      );
    }
  }
  if (capped > 0)
    warnOfCap(`${counted(capped, 'count')} ${capped === 1 ? 'was' : 'were'}`, portfolio.maxCount, context);
  return { draws, portfolio, rejected: sum(perturbers.map((each) => each?.rejected ?? 0)) };
}

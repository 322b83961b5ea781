import { Frame, TaulineError, type FactorColumn, type RunContext } from '@tauline/core';
import { gather, mean, sum } from '@tauline/numeric';
import { takeWeighted } from '@tauline/numeric/internal';
import { makeFolds, pinballLoss, type Fold } from '@tauline/resample';
import { chooseCandidate, defineTuning, scoreCandidates, type Score } from '@tauline/resample/internal';
import { atomsAt } from './atoms';
import { isQuadratic, MANY_ROWS, openEngine, SECONDS_PER_ENTRY } from './engine/open';
import type { Plan, Sample, Services } from './engine/problem';
import { evaluate } from './expansion';
import { hasBandwidth } from './kernels';

/** From this many rows on, one fold's loss is steady enough to tell that higher costs only overfit. */
const STEADY_ROWS = 500;
/** They are taken to do so once every level's loss is this many times an earlier one. */
const OVERFIT = 1.1;
/** The automatic search makes hundreds of exact fits, each at least quadratic in the rows. */
const MOST_SEARCH_ROWS = 2000;
/** A fold's fits serve only to rank the candidates, so they may stop sooner than the final one. */
const FOLD_TOLERANCE = { exact: 1e-4, other: 1e-3 };
/** A rougher candidate must be better by this share to win. */
const TIE = 1e-6;

/** The constants of the kernels. One path of rising costs is fitted for each. */
interface KernelSetting {
  readonly bandwidth: number;
  readonly gamma?: number;
}

export interface Candidate extends KernelSetting {
  readonly cost: number;
}

/** The values to try, each list from the smoothest fit to the roughest. */
export interface Search {
  readonly sample: Sample;
  readonly plan: Plan;
  readonly tau: readonly number[];
  readonly costs: readonly number[];
  readonly bandwidths: readonly number[];
  readonly gammas: readonly (number | undefined)[];
  /** Whether the costs are the automatic ones, whose path may end early. */
  readonly automatic: boolean;
  /** Whether all levels share one choice. */
  readonly pool: boolean;
}

export function planAt(plan: Plan, { bandwidth, gamma }: KernelSetting): Plan {
  return { ...plan, kernel: { ...plan.kernel, bandwidth }, coupling: gamma ?? plan.coupling };
}

/** The held-out loss of each level at each rising cost. It is empty if this kernel cannot meet the constraints. */
async function pathLosses(search: Search, fold: Fold, setting: KernelSetting, services: Services): Promise<number[][]> {
  const { sample, plan, tau, costs, automatic } = search;
  const held = takeWeighted(sample, fold.test);
  const isExact = plan.penalty === 'rkhs' && plan.solver === 'auto';
  const own = { ...planAt(plan, setting), tolerance: plan.tolerance ?? FOLD_TOLERANCE[isExact ? 'exact' : 'other'] };
  const engine = openEngine(takeWeighted(sample, fold.train), own, tau.length, services);
  const losses: number[][] = [];
  try {
    for (const cost of costs) {
      const expansion = { ...own, centres: engine.centres, curves: await engine.fit(tau, cost) };
      const next = evaluate(expansion, atomsAt(held.x)).map((values, l) =>
        pinballLoss(held.y, values, tau[l], held.weights),
      );
      losses.push(next);
      const overfits = next.every((loss, l) => losses.some((earlier) => loss > OVERFIT * earlier[l]));
      if (automatic && overfits && sample.y.length >= STEADY_ROWS) break;
    }
  } catch (error) {
    if (!(error instanceof TaulineError && error.code === 'infeasible')) throw error;
  } finally {
    engine.close();
  }
  return losses;
}

/** The losses cost by cost, and within a cost level by level, unless the levels are pooled. */
export const costTuning = defineTuning({
  name: 'kernel/path',
  async score(search: Search, fold: Fold, setting: KernelSetting, { runtime, checkpoint }): Promise<number[]> {
    const losses = await pathLosses(search, fold, setting, { runtime, checkpoint });
    return losses.flatMap((byLevel) => (search.pool ? mean(byLevel) : byLevel));
  },
});

/** The folds, on a sample of the rows if the automatic search would be too slow on all. */
function thinned(folds: Fold[], { sample, plan, automatic }: Search, context: RunContext): Fold[] {
  const rows = sample.y.length;
  if (rows <= MOST_SEARCH_ROWS || !automatic || !isQuadratic(plan)) return folds;
  context.warn(
    'tuned-on-sample',
    `The search used ${MOST_SEARCH_ROWS} of the ${rows} rows, so the fit may be a little too smooth. List "C" or set "rank" to search on all.`,
  );
  const kept = new Set(context.random().sample(rows, MOST_SEARCH_ROWS));
  const thin = (some: Int32Array): Int32Array => some.filter((i) => kept.has(i));
  // In a large sample, a few whole folds hold as many rows to test on as all the thinned ones do.
  const isLarge = rows > MANY_ROWS;
  return folds
    .slice(0, isLarge ? Math.ceil((folds.length * MOST_SEARCH_ROWS) / rows) : folds.length)
    .map(({ train, test }) => ({ train: thin(train), test: isLarge ? test : thin(test) }))
    .filter(({ train, test }) => train.length > 0 && test.length > 0);
}

interface Scored extends Candidate, Score {
  /** The position of the level, or 0 for all of them pooled. */
  readonly level: number;
}

async function scoreSettings(
  search: Search,
  folds: Fold[],
  paths: KernelSetting[],
  context: RunContext,
): Promise<Scored[]> {
  const { sample, plan, costs, tau, pool } = search;
  const scores = await scoreCandidates(context, costTuning, search, {
    folds,
    paths,
    shares: folds.map(({ test }) => sum(gather(sample.weights, test))),
    label: ({ bandwidth }) => `the bandwidth ${bandwidth.toPrecision(3)}`,
    inline: plan.kernel.call !== undefined,
  });
  const levels = pool ? 1 : tau.length;
  return paths.flatMap((setting, k) =>
    scores[k].map((score, at) => ({ ...setting, ...score, cost: costs[Math.floor(at / levels)], level: at % levels })),
  );
}

function bestAt({ costs, bandwidths, gammas }: Search, scored: readonly Scored[], level: number): Candidate {
  const own = scored.filter((entry) => entry.level === level);
  // With no score at all, the fit at the narrowest kernel names the constraints at fault.
  const narrowest = { cost: costs[0], bandwidth: Math.min(...bandwidths), gamma: gammas[0] };
  return own[chooseCandidate(own, { margin: TIE })] ?? narrowest;
}

export function hasChoice({ costs, bandwidths, gammas }: Search): boolean {
  return costs.length * bandwidths.length * gammas.length > 1;
}

/**
 * Chooses a candidate for each level by cross-validation; ties go to the smoother. A search over γ comes second, at the
 * bandwidth that suits the middle γ. The table's losses are multiplied by `scale`, to be in the units of the response.
 */
export async function tune(
  search: Search,
  { scale, ...split }: { folds: number; cluster?: FactorColumn; scale: number },
  context: RunContext,
): Promise<{ chosen: Candidate[]; table?: Frame }> {
  const { sample, tau, bandwidths, gammas, plan, pool } = search;
  if (!hasChoice(search)) {
    const only = bestAt(search, [], 0);
    return { chosen: tau.map(() => only) };
  }
  const folds = thinned(makeFolds(sample.y.length, { ...split, sample }, context.random()), search, context);
  const fits = folds.length * tau.length * search.costs.length * (bandwidths.length + gammas.length - 1);
  if (isQuadratic(plan))
    context.expectSeconds(
      fits * SECONDS_PER_ENTRY * (folds[0]?.train.length ?? 0) ** 2,
      'Giving "C" and "bandwidth" is quicker.',
    );
  const middle = gammas[gammas.length >> 1];
  const atMiddle = bandwidths.map((bandwidth) => ({ bandwidth, gamma: middle }));
  const scored = await scoreSettings(search, folds, atMiddle, context);
  if (gammas.length > 1) {
    const { bandwidth } = bestAt(search, scored, 0);
    const others = gammas.filter((gamma) => gamma !== middle).map((gamma) => ({ bandwidth, gamma }));
    scored.push(...(await scoreSettings(search, folds, others, context)));
  }
  const winners = (pool ? [0] : [...tau.keys()]).map((level) => bestAt(search, scored, level));
  const rows = scored.map((entry) => ({
    ...(!pool && { tau: tau[entry.level] }),
    C: entry.cost,
    ...(hasBandwidth(plan.kernel) && { bandwidth: entry.bandwidth }),
    ...(entry.gamma !== undefined && { gamma: entry.gamma }),
    loss: scale * entry.loss,
    stdError: scale * entry.stdError,
    chosen: winners.includes(entry),
  }));
  return { chosen: tau.map((_, l) => winners[pool ? 0 : l]), table: rows.length > 0 ? Frame.from(rows) : undefined };
}

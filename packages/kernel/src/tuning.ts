import { defineTask, Frame, TaulineError, type FactorColumn, type RunContext } from '@tauline/core';
import { gather, mean, standardDeviation, sum, takeRows } from '@tauline/numeric';
import { makeFolds, pinballLoss, type Fold } from '@tauline/resample';
import { atomsAt } from './atoms';
import { openEngine } from './engine/open';
import type { Plan, Sample, Services } from './engine/problem';
import { evaluate } from './expansion';
import { hasBandwidth } from './kernels';

/** From this many rows on, one fold's loss is steady enough to tell that higher costs only overfit. */
const STEADY_ROWS = 500;
/** The automatic search makes hundreds of exact fits, each at least quadratic in the rows. */
const MOST_SEARCH_ROWS = 2000;

export interface Candidate {
  readonly cost: number;
  readonly bandwidth: number;
  readonly gamma?: number;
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
}

interface Path extends Omit<Candidate, 'cost'> {
  readonly fold: Fold;
}

export function planAt(plan: Plan, { bandwidth, gamma }: Omit<Candidate, 'cost'>): Plan {
  return { ...plan, kernel: { ...plan.kernel, bandwidth }, coupling: gamma ?? plan.coupling };
}

/** The held-out loss of each level at each rising cost. It is empty if this kernel cannot meet the constraints. */
async function scorePath(
  { sample, plan, tau, costs, automatic }: Search,
  path: Path,
  services: Services,
): Promise<number[][]> {
  const [train, test] = [path.fold.train, path.fold.test].map((rows) => ({
    x: takeRows(sample.x, rows),
    y: gather(sample.y, rows),
    weights: gather(sample.weights, rows),
  }));
  const own = {
    ...planAt(plan, path),
    tolerance: plan.tolerance ?? (plan.penalty === 'rkhs' && plan.solver === 'auto' ? 1e-4 : 1e-3),
  };
  const engine = openEngine(train, own, tau.length, services);
  const losses: number[][] = [];
  try {
    for (const cost of costs) {
      const expansion = { ...own, centres: engine.centres, curves: await engine.fit(tau, cost) };
      const next = evaluate(expansion, atomsAt(test.x)).map((values, l) =>
        pinballLoss(test.y, values, tau[l], test.weights),
      );
      losses.push(next);
      const overfits = next.every((loss, l) => losses.some((earlier) => loss > 1.1 * earlier[l]));
      if (automatic && overfits && sample.y.length >= STEADY_ROWS) break;
    }
  } catch (error) {
    if (!(error instanceof TaulineError && error.code === 'infeasible')) throw error;
  } finally {
    engine.close();
  }
  return losses;
}

export const foldPath = defineTask({
  name: 'kernel/path',
  run: (search: Search, path: Path, { runtime }) => scorePath(search, path, { runtime }),
});

/** The folds, on a sample of the rows if the automatic search would be too slow on all. */
function thinned(folds: Fold[], { sample, plan, automatic }: Search, context: RunContext): Fold[] {
  const rows = sample.y.length;
  if (rows <= MOST_SEARCH_ROWS || !automatic || plan.rank || plan.kernel.kind === 'linear') return folds;
  context.warn(
    'tuned-on-sample',
    `The search used ${MOST_SEARCH_ROWS} of the ${rows} rows, so the fit may be a little too smooth. List "C" or set "rank" to search on all.`,
  );
  const kept = new Set(context.random().sample(rows, MOST_SEARCH_ROWS));
  return folds
    .map(({ train, test }) => ({ train: train.filter((i) => kept.has(i)), test: test.filter((i) => kept.has(i)) }))
    .filter(({ train, test }) => train.length > 0 && test.length > 0);
}

/**
 * Chooses a candidate for each level by cross-validation; ties go to the smoother. A search over γ comes second, at the
 * bandwidth that suits the middle γ.
 */
export async function tune(
  search: Search,
  settings: { folds: number; cluster?: FactorColumn; pool: boolean; scale: number },
  context: RunContext,
): Promise<{ chosen: Candidate[]; table?: Frame }> {
  const { tau, costs, bandwidths, gammas, plan } = search;
  const first = { cost: costs[0], bandwidth: bandwidths[0], gamma: gammas[0] };
  if (costs.length * bandwidths.length * gammas.length === 1) return { chosen: tau.map(() => first) };
  const folds = thinned(makeFolds(search.sample.y.length, settings, context.random()), search, context);
  const shares = folds.map(({ test }) => sum(gather(search.sample.weights, test)));
  const groups = settings.pool ? [[...tau.keys()]] : tau.map((_, l) => [l]);
  const scored: (Candidate & { group: number; loss: number; stdError: number })[] = [];
  const score = async (kernels: Omit<Candidate, 'cost'>[]): Promise<void> => {
    const paths = kernels.flatMap((kernel) => folds.map((fold) => ({ ...kernel, fold })));
    // A function cannot be sent to another thread.
    const results = plan.kernel.call ? [] : await context.map(foldPath, search, paths, 'cross-validation');
    for (const path of paths.slice(results.length)) results.push(await scorePath(search, path, context));
    kernels.forEach((kernel, k) => {
      const own = results.slice(k * folds.length, (k + 1) * folds.length);
      costs.slice(0, Math.min(...own.map(({ length }) => length))).forEach((cost, c) => {
        groups.forEach((levels, group) => {
          const losses = own.map((path) => settings.scale * mean(levels.map((l) => path[c][l])));
          scored.push({
            ...kernel,
            cost,
            group,
            loss: mean(losses, shares),
            stdError: standardDeviation(losses) / Math.sqrt(losses.length),
          });
        });
      });
    });
  };
  const best = (group: number): Candidate => {
    const own = scored.filter((entry) => entry.group === group);
    // With no score at all, the fit at the narrowest kernel names the constraints at fault.
    if (own.length === 0) return { ...first, bandwidth: Math.min(...bandwidths) };
    return own.reduce((held, next) => (next.loss < held.loss * (1 - 1e-6) ? next : held));
  };
  const middle = gammas[gammas.length >> 1];
  await score(bandwidths.map((bandwidth) => ({ bandwidth, gamma: middle })));
  if (gammas.length > 1)
    await score(gammas.filter((gamma) => gamma !== middle).map((gamma) => ({ bandwidth: best(0).bandwidth, gamma })));
  const winners = groups.map((_, group) => best(group));
  const rows = scored.map((entry) => ({
    ...(!settings.pool && { tau: tau[entry.group] }),
    C: entry.cost,
    ...(hasBandwidth(plan.kernel) && { bandwidth: entry.bandwidth }),
    ...(entry.gamma !== undefined && { gamma: entry.gamma }),
    loss: entry.loss,
    stdError: entry.stdError,
    chosen: winners.includes(entry),
  }));
  return {
    chosen: tau.map((_, l) => winners[settings.pool ? 0 : l]),
    table: rows.length > 0 ? Frame.from(rows) : undefined,
  };
}

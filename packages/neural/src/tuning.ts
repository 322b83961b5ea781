import { Frame, refuseOption, TaulineError, type RunContext } from '@tauline/core';
import { finish } from '@tauline/core/internal';
import { mean, sum, type Random } from '@tauline/numeric';
import { ascending, sequence } from '@tauline/numeric/internal';
import { makeFolds } from '@tauline/resample';
import { chooseCandidate, defineTuning, scoreCandidates } from '@tauline/resample/internal';
import { quantileScores } from '@tauline/survival';
import { countParameters, type Network } from './network';
import type { Choice, Options } from './options';
import { planFor, type Plan } from './plan';
import { takeSample, weighEvents, type Sample } from './sample';
import { meanLosses, quantilesOf, train } from './train';

/** 2Kn·log(mean loss) + 2·parameters, for K levels and n rows; `null` for a fit without loss. */
export function quasiAic(losses: readonly number[], rows: number, network: Network): number | null {
  return sum(losses) > 0 ? 2 * losses.length * rows * Math.log(mean(losses)) + 2 * countParameters(network) : null;
}

/** One run of training, scored at each of some epochs: on the held-out rows, or by quasi-AIC if there are none. */
export const tuningRun = defineTuning({
  name: 'neural/tuning',
  score({ sample, marks }: { sample: Sample; marks: readonly number[] }, fold, plan: Plan, { random }): number[] {
    const events = weighEvents(takeSample(sample, fold.train));
    const held = fold.test.length > 0 ? takeSample(sample, fold.test) : undefined;
    const { network: last, checkpoints, scaling } = finish(train(events, plan, random, marks));
    return (marks.length > 0 ? checkpoints : [last]).map((network) => {
      const fitted = quantilesOf({ network, scaling }, (held ?? events).x, plan.tau);
      if (!held) return quasiAic(meanLosses(events, fitted, plan.tau), events.y.length, network) ?? -Infinity;
      return mean(plan.tau.map((level, k) => quantileScores(held, fitted[k], level, { horizon: held.horizon }).loss));
    });
  },
});

const MOST_POINTS = 10_000;

function gridPoints(lists: [string, readonly unknown[]][], budget: number | undefined, random: Random): Choice[] {
  const size = lists.reduce((count, [, list]) => count * list.length, 1);
  const count = Math.min(size, budget ?? size);
  if (count > MOST_POINTS || size >= 2 ** 31)
    refuseOption('tuningGrid', `has ${size} points. Shorten it, or set "candidates" to at most ${MOST_POINTS}`);
  return Array.from(random.sample(size, count).sort(), (index) => {
    const entries = lists.map(([name, list]) => {
      const value = list[index % list.length];
      index = Math.floor(index / list.length);
      return [name, value];
    });
    return Object.fromEntries(entries) as Choice;
  });
}

/** Where every candidate fails in training, other settings might do better. */
function failTuning(error: unknown): never {
  if (!(error instanceof TaulineError) || !['diverged', 'no-events'].includes(error.code)) throw error;
  throw new TaulineError('tuning-failed', `No point of the grid could be scored. ${error.message}`, {
    kind: 'failure',
  });
}

/** Finds the best point of the grid. The counts of epochs are checkpoints of one run, so they cost no more training. */
export async function tune(
  sample: Sample,
  options: Options,
  directions: readonly number[],
  context: RunContext,
): Promise<{ choice: Choice; table: Frame }> {
  const { epochs = [], ...others } = options.tuningGrid ?? {};
  const marks = ascending(epochs);
  const lists = Object.entries(others).filter(([, list]) => list !== undefined) as [string, unknown[]][];
  const points = gridPoints(lists, options.candidates, context.random());
  const byAic = options.criterion === 'aic';
  const { x, time: y } = sample;
  const folds = byAic
    ? [{ train: sequence(x.rows), test: sequence(0) }]
    : makeFolds(x.rows, { folds: options.folds ?? 5, sample: { x, y } }, context.random());
  const paths = points.map((point) =>
    planFor(options, directions, { ...point, epochs: marks.at(-1) ?? options.epochs }),
  );
  const label = (plan: Plan): string => JSON.stringify(points[paths.indexOf(plan)]);
  const scores = await scoreCandidates(context, tuningRun, { sample, marks }, { folds, paths, label }).catch(
    failTuning,
  );

  const candidates = points.flatMap((point, p) =>
    (marks.length > 0 ? marks : [undefined]).map((mark, m) => ({
      choice: { ...point, ...(mark && { epochs: mark }) },
      ...(scores[p].at(m) ?? { loss: NaN, stdError: NaN }),
    })),
  );
  const best = chooseCandidate(candidates);
  const rows = candidates.map(({ choice, loss, stdError }, k) => ({
    ...choice,
    ...(choice.hidden && { hidden: choice.hidden.join('×') }),
    ...(byAic ? { quasiAic: loss } : { loss, stdError }),
    chosen: k === best,
  }));
  return { choice: candidates[best].choice, table: Frame.from(rows as Record<string, number | string | boolean>[]) };
}

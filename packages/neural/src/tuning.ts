import { counted, defineTask, Frame, TaulineError, type RunContext } from '@tauline/core';
import { mean, standardDeviation, sum, type Random } from '@tauline/numeric';
import { makeFolds, type Fold } from '@tauline/resample';
import { quantileScores } from '@tauline/survival';
import { countParameters, type Network } from './network';
import { refuse, type Choice, type Options } from './options';
import { planFor, type Plan } from './plan';
import { takeSample, weighEvents, type Sample } from './sample';
import { finish, meanLosses, quantilesOf, train } from './train';

/** 2Kn·log(mean loss) + 2·parameters, for K levels and n rows; `null` for a fit without loss. */
export function quasiAic(losses: readonly number[], rows: number, network: Network): number | null {
  return sum(losses) > 0 ? 2 * losses.length * rows * Math.log(mean(losses)) + 2 * countParameters(network) : null;
}

/** The result of some training, or why it failed if other rows or settings might do better. */
export function attempt<Result>(work: () => Result): Result | string {
  try {
    return work();
  } catch (error) {
    if (error instanceof TaulineError && ['diverged', 'no-events'].includes(error.code)) return error.message;
    throw error;
  }
}

/** One run of training, scored at each of some epochs: on a fold, or by quasi-AIC without one. */
export const tuningRun = defineTask({
  name: 'neural/tuning',
  run(
    { sample, folds, marks }: { sample: Sample; folds: readonly Fold[]; marks: readonly number[] },
    { plan, fold }: { plan: Plan; fold: number },
    { random },
  ): number[] | string {
    return attempt(() => {
      const own: Fold | undefined = folds[fold];
      const events = weighEvents(own ? takeSample(sample, own.train) : sample);
      const held = own && takeSample(sample, own.test);
      const { network: last, checkpoints, scaling } = finish(train(events, plan, random, marks));
      return (marks.length > 0 ? checkpoints : [last]).map((network) => {
        const fitted = quantilesOf({ network, scaling }, (held ?? events).x, plan.tau);
        if (held)
          return mean(
            plan.tau.map((level, k) => quantileScores(held, fitted[k], level, { horizon: held.horizon }).loss),
          );
        return quasiAic(meanLosses(events, fitted, plan.tau), events.y.length, network) ?? -Infinity;
      });
    });
  },
});

const MOST_POINTS = 10_000;

function gridPoints(lists: [string, readonly unknown[]][], budget: number | undefined, random: Random): Choice[] {
  const size = lists.reduce((count, [, list]) => count * list.length, 1);
  const count = Math.min(size, budget ?? size);
  if (count > MOST_POINTS || size >= 2 ** 31)
    refuse(`The grid has ${size} points. Shorten it, or set "candidates" to at most ${MOST_POINTS}.`);
  return Array.from(random.sample(size, count).sort(), (index) => {
    const entries = lists.map(([name, list]) => {
      const value = list[index % list.length];
      index = Math.floor(index / list.length);
      return [name, value];
    });
    return Object.fromEntries(entries) as Choice;
  });
}

/** Finds the best point of the grid. The counts of epochs are checkpoints of one run, so they cost no more training. */
export async function tune(
  sample: Sample,
  options: Options,
  directions: readonly number[],
  context: RunContext,
): Promise<{ choice: Choice; table: Frame }> {
  const { epochs = [], ...others } = options.grid ?? {};
  const marks = [...new Set(epochs)].sort((a, b) => a - b);
  const lists = Object.entries(others).filter(([, list]) => list !== undefined) as [string, unknown[]][];
  const points = gridPoints(lists, options.candidates, context.random());
  const byAic = options.criterion === 'aic';
  const folds = byAic ? [] : makeFolds(sample.x.rows, { folds: options.folds ?? 5 }, context.random());
  const each = Math.max(1, folds.length);
  const inputs = points.flatMap((point) => {
    const plan = planFor(options, directions, { ...point, epochs: marks.at(-1) ?? options.epochs });
    return Array.from({ length: each }, (_, fold) => ({ plan, fold }));
  });
  const results = await context.map(tuningRun, { sample, folds, marks }, inputs, 'tuning');

  const candidates = points.flatMap((point, p) => {
    const runs = results.slice(p * each, (p + 1) * each);
    return (marks.length > 0 ? marks : [undefined]).map((mark, m) => {
      const scores = runs.map((run) => (typeof run === 'string' ? NaN : run[m]));
      return { choice: { ...point, ...(mark && { epochs: mark }) }, scores, score: mean(scores) };
    });
  });
  const scored = candidates.filter(({ score }) => !Number.isNaN(score));
  const reason = results.find((run) => typeof run === 'string');
  if (scored.length === 0)
    throw new TaulineError('tuning-failed', `No point of the grid could be scored. ${reason}`, { kind: 'failure' });
  if (reason)
    context.warn(
      'candidate-failed',
      `No score for ${counted(candidates.length - scored.length, 'candidate')}. ${reason}`,
    );
  const best = scored.reduce((a, b) => (b.score < a.score ? b : a));
  const rows = candidates.map((candidate) => ({
    ...candidate.choice,
    ...(candidate.choice.hidden && { hidden: candidate.choice.hidden.join('×') }),
    ...(byAic
      ? { quasiAic: candidate.score }
      : { loss: candidate.score, stdError: standardDeviation(candidate.scores) / Math.sqrt(each) }),
    chosen: candidate === best,
  }));
  return { choice: best.choice, table: Frame.from(rows as Record<string, number | string | boolean>[]) };
}

import { Frame, TaulineError, type RunContext, type Runtime, type Warn } from '@tauline/core';
import { finish } from '@tauline/core/internal';
import { column, extent, mean, standardDeviation, type DenseMatrix } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import { makeFolds } from '@tauline/resample';
import { defineBootstrap, runBootstrap } from '@tauline/resample/internal';
import { quantileScores, type QuantileScores } from '@tauline/survival';
import { predictComparator, type Comparator } from './comparators';
import type { Plan } from './plan';
import { takeSample, weighEvents, type Events, type Sample } from './sample';
import { quantilesOf, train, type Learned } from './train';

export interface Scoring {
  readonly tau: readonly number[];
  readonly withinRange: boolean;
  readonly horizon?: number;
  readonly baselines?: readonly Comparator[];
}

type Scores = QuantileScores & { readonly model: string; readonly tau: number; readonly rows: number };

/** The rows of `x` that lie in a box, given by the ends of each column. */
export function rowsWithin(x: DenseMatrix, ranges: readonly (readonly number[])[]): Int32Array {
  const inside = (i: number, j: number): boolean =>
    x.data[j * x.rows + i] >= ranges[j][0] && x.data[j * x.rows + i] <= (ranges[j].at(-1) ?? 0);
  return sequence(x.rows).filter((i) => ranges.every((_, j) => inside(i, j)));
}

/** Scores the network and its comparators on held-out rows.  */
export async function scoreModels(
  learned: Learned,
  events: Events,
  test: Sample,
  { tau, withinRange, horizon, baselines = [] }: Scoring,
  runtime: Runtime,
): Promise<Scores[]> {
  const ranges = Array.from({ length: events.x.cols }, (_, j) => extent(column(events.x, j)));
  const held = withinRange ? takeSample(test, rowsWithin(test.x, ranges)) : test;
  if (held.x.rows === 0)
    throw new TaulineError('bad-data', 'No held-out row lies within the training range. Leave "withinRange" out.');
  const predictions = new Map([['neural', quantilesOf(learned, held.x, tau)]]);
  for (const kind of baselines) predictions.set(kind, await predictComparator(kind, events, held.x, tau, runtime));
  return [...predictions].flatMap(([model, quantiles]) =>
    tau.map((level, k) => ({
      model,
      tau: level,
      rows: held.x.rows,
      ...quantileScores(held, quantiles[k], level, { horizon }),
    })),
  );
}

interface Splitting {
  readonly sample: Sample;
  readonly plan: Plan;
  readonly scoring: Scoring;
}

export const splitRun = defineBootstrap({
  name: 'neural/split',
  async draw({ sample, plan, scoring }: Splitting, { random, runtime }): Promise<Scores[]> {
    const [fold] = makeFolds(sample.x.rows, { folds: 3, sample: { x: sample.x, y: sample.time } }, random);
    const events = weighEvents(takeSample(sample, fold.train));
    const learned = finish(train(events, plan, random));
    return scoreModels(learned, events, takeSample(sample, fold.test), scoring, runtime);
  },
});

/** The mean and standard deviation of each score, over random splits into two thirds and one. */
export async function scoreSplits(shared: Splitting, splits: number, context: RunContext): Promise<Frame> {
  if (shared.sample.x.rows < 3) throw new TaulineError('too-few-rows', 'The option "splits" needs at least 3 rows.');
  let reason = '';
  const warn: Warn = (_code, message) => {
    reason = message.slice(message.indexOf('The first:'));
  };
  const sampling = { rows: shared.sample.x.rows, replicates: splits, stage: 'splits' };
  const runs = await runBootstrap({ ...context, warn }, splitRun, shared, sampling);
  if (runs.length < 2)
    throw new TaulineError('splits-failed', `Too few splits could be scored. ${reason}`, { kind: 'failure' });
  if (reason) context.warn('lost-draws', `No scores for ${splits - runs.length} of ${splits} splits. ${reason}`);
  const rows = runs[0].map(({ model, tau }, r) => {
    const summaries = (['loss', 'coverage', 'concordance', 'mmse', 'shareBelow'] as const).flatMap((name) => {
      const values = runs.map((run) => run[r][name]).filter((value) => value !== null);
      const unit = extent(values)[1] || 1;
      return [
        [name, mean(values)],
        [`${name}Sd`, values.length > 1 ? unit * standardDeviation(values.map((value) => value / unit)) : NaN],
      ];
    });
    return { model, tau, ...Object.fromEntries(summaries) };
  });
  return Frame.from(rows);
}

import { counted, defineTask, Frame, TaulineError, type RunContext, type Runtime } from '@tauline/core';
import { column, extent, mean, standardDeviation, type DenseMatrix } from '@tauline/numeric';
import { makeFolds } from '@tauline/resample';
import { quantileScores, type QuantileScores } from '@tauline/survival';
import { predictComparator, type Comparator } from './comparators';
import type { Plan } from './plan';
import { positions, takeSample, weighEvents, type Events, type Sample } from './sample';
import { finish, quantilesOf, train, type Learned } from './train';
import { attempt } from './tuning';

export interface Scoring {
  readonly tau: readonly number[];
  readonly withinRange: boolean;
  readonly horizon?: number;
  readonly compare?: readonly Comparator[];
}

type Scores = QuantileScores & { readonly model: string; readonly tau: number; readonly rows: number };

/** The rows of `x` that lie in a box, given by the ends of each column. */
export function rowsWithin(x: DenseMatrix, ranges: readonly (readonly number[])[]): Int32Array {
  const inside = (i: number, j: number): boolean =>
    x.data[j * x.rows + i] >= ranges[j][0] && x.data[j * x.rows + i] <= (ranges[j].at(-1) ?? 0);
  return positions(x.rows).filter((i) => ranges.every((_, j) => inside(i, j)));
}

/** Scores the network and its comparators on held-out rows. There are no scores if no row is within range. */
export async function scoreModels(
  learned: Learned,
  events: Events,
  test: Sample,
  { tau, withinRange, horizon, compare = [] }: Scoring,
  runtime: Runtime,
): Promise<Scores[]> {
  const ranges = Array.from({ length: events.x.cols }, (_, j) => extent(column(events.x, j)));
  const held = withinRange ? takeSample(test, rowsWithin(test.x, ranges)) : test;
  if (held.x.rows === 0) return [];
  const predictions = new Map([['neural', quantilesOf(learned, held.x, tau)]]);
  for (const kind of compare) predictions.set(kind, await predictComparator(kind, events, held.x, tau, runtime));
  return [...predictions].flatMap(([model, quantiles]) =>
    tau.map((level, k) => ({
      model,
      tau: level,
      rows: held.x.rows,
      ...quantileScores(held, quantiles[k], level, { horizon }),
    })),
  );
}

export const NONE_WITHIN_RANGE = 'No held-out row lies within the training range. Leave "withinRange" out.';

export const splitRun = defineTask({
  name: 'neural/split',
  async run(
    { sample, plan, scoring }: { sample: Sample; plan: Plan; scoring: Scoring },
    _split: number,
    { random, runtime },
  ): Promise<Scores[] | string> {
    const [fold] = makeFolds(sample.x.rows, { folds: 3 }, random);
    const fitted = attempt(() => {
      const events = weighEvents(takeSample(sample, fold.train));
      return { events, learned: finish(train(events, plan, random)) };
    });
    if (typeof fitted === 'string') return fitted;
    const scores = await scoreModels(fitted.learned, fitted.events, takeSample(sample, fold.test), scoring, runtime);
    return scores.length > 0 ? scores : NONE_WITHIN_RANGE;
  },
});

/** The mean and standard deviation of each score, over random splits into two thirds and one. */
export async function scoreSplits(
  shared: { sample: Sample; plan: Plan; scoring: Scoring },
  splits: number,
  context: RunContext,
): Promise<Frame> {
  if (shared.sample.x.rows < 3) throw new TaulineError('too-few-rows', 'The option "splits" needs at least 3 rows.');
  const results = await context.map(splitRun, shared, [...positions(splits)], 'splits');
  const runs = results.filter((result) => typeof result !== 'string');
  const reason = results.find((result) => typeof result === 'string');
  if (runs.length < 2)
    throw new TaulineError('splits-failed', `Too few splits could be scored. ${reason}`, { kind: 'failure' });
  if (reason) context.warn('splits-lost', `No scores for ${counted(splits - runs.length, 'split')}. ${reason}`);
  const rows = runs[0].map(({ model, tau }, r) => {
    const summaries = (['loss', 'coverage', 'concordance', 'mmse'] as const).flatMap((name) => {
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

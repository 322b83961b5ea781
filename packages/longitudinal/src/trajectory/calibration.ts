// How often responses lie under the predictions from folds of whole subjects, in each subgroup.
import { Frame, refuseLag, type Column, type Design, type RunContext } from '@tauline/core';
import { mean } from '@tauline/numeric';
import { makeFolds } from '@tauline/resample';
import { defineTuning, runFolds } from '@tauline/resample/internal';
import type { SeriesOptions } from './series';

interface Refit {
  readonly model: string;
  readonly columns: Map<string, Column>;
  readonly options: Readonly<Record<string, unknown>>;
  readonly y: Float64Array;
}

/** Level by level, 1 for each held-out row that lies at or under its prediction. */
export const calibrationFold = defineTuning({
  name: 'trajectory-calibration',
  async score({ model, columns, options, y }: Refit, { train, test }, _path: null, { runtime }): Promise<number[]> {
    const data = Frame.from(columns);
    const { quantiles } = (await runtime.fit(model, data.take(train), options)).predict(data.take(test));
    return quantiles.flatMap((fitted) => Array.from(test, (i, place) => Number(y[i] <= fitted[place])));
  },
});

/** The score is d = (#{y ≤ Q} − Nτ)/√(Nτ(1 − τ)). */
export async function calibrate(
  model: string,
  data: Frame,
  design: Design,
  options: SeriesOptions & Readonly<Record<string, unknown>>,
  context: RunContext,
): Promise<{ calibration?: Frame }> {
  const { calibrateBy, calibration: _formerName, ...inner } = options;
  if (calibrateBy === undefined) return {};
  refuseLag(options.formula, 'the option "calibrateBy"');
  const used = data.take(design.rows);
  const { codes, levels } = used.factor(calibrateBy);
  const folds = makeFolds(used.rowCount, { folds: options.folds, cluster: design.cluster }, context.random());
  const refit = { model, columns: used.toColumns(), options: { ...inner, seed: context.settings.seed }, y: design.y };
  const [flags = []] = await runFolds(context, calibrationFold, refit, { folds, paths: [null] });
  const rows = options.tau.flatMap((tau, k) => {
    const below = new Uint8Array(used.rowCount);
    folds.forEach(({ test }, f) => test.forEach((i, place) => (below[i] = flags[f][k * test.length + place])));
    return levels.flatMap((subgroup, code) => {
      const own = below.filter((_, i) => codes[i] === code);
      const shareBelow = mean(own);
      const score = (shareBelow - tau) * Math.sqrt(own.length / (tau * (1 - tau)));
      return own.length > 0 ? [{ tau, subgroup, rows: own.length, coverage: shareBelow, score, shareBelow }] : [];
    });
  });
  return { calibration: Frame.from(rows) };
}

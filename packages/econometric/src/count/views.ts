import { Frame, type Chart, type Context, type Fit, type Views } from '@tauline/core';
import { countLawAt, countTable, fittedPredictors } from '@tauline/distributions';
import { extent, gather } from '@tauline/numeric';
import { argMax, difference } from '@tauline/numeric/internal';
import { fittedMeanChart } from '../charts';
import { countChances } from './predict';
import type { State } from './state';

export function countViews(fit: Fit<State>, data: Frame, context: Context): Views {
  const { state } = fit;
  const response = state.schemas[0]?.response ?? 'count';
  // All rows are coded and predicted, so that `lag` sees those that the fit left out.
  const observed = (): { rows: Int32Array; y: Float64Array; etas: Float64Array[] } => {
    const { rows: complete, at } = fittedPredictors(state.schemas, data, context);
    const { rows, y } = context.design(data.take(complete), { formula: `${response} ~ 1` });
    const kept = rows.filter((_, k) => y[k] >= 0);
    return {
      rows: kept.map((k) => complete[k]),
      y: y.filter((value) => value >= 0).map(Math.round),
      etas: at(state.estimates).map((values) => gather(values, kept)),
    };
  };
  const means = (rows: Int32Array): Float64Array =>
    gather(fit.predict(data, { outputs: ['mean'] }).columns.numbers('mean'), rows);
  const frequencies = (): Chart => {
    const { y, rows, etas } = observed();
    const etaOf = (i: number): number[] => etas.map((values) => values[i]);
    const tableOf = (i: number): ReturnType<typeof countTable> => countTable(countLawAt(state, etaOf(i)));
    const width = Math.ceil((extent(y)[1] + 1) / 60);
    const [seen, expected] = [0, 1].map(() => new Float64Array(Math.floor(extent(y)[1] / width) + 1));
    // The wider the laws, the fewer rows are tabulated.
    const fitted = means(rows);
    const widest = tableOf(argMax(fitted)).probabilities.length;
    const stride = Math.ceil(y.length / Math.min(5000, 2e7 / widest));
    y.forEach((count) => (seen[Math.floor(count / width)] += 1 / y.length));
    for (let i = 0; i < y.length; i += stride) {
      const { first, probabilities, zero } = tableOf(i);
      const share = 1 / Math.ceil(y.length / stride);
      expected[0] += share * zero;
      probabilities.forEach(
        (value, k) =>
          first + k < width * seen.length && (expected[Math.floor((first + k) / width)] += share * (1 - zero) * value),
      );
    }
    const x = seen.map((_, k) => k * width + (width - 1) / 2);
    const marks = [
      { type: 'bars', series: 'observed', x, y: seen },
      { type: 'line', series: 'fitted', x, y: expected },
      { type: 'points', series: 'fitted', x, y: expected },
    ] as const;
    return {
      title: 'Observed and fitted shares of each count',
      x: { label: response },
      y: { label: 'Share of rows' },
      marks,
    };
  };
  const fitted = (): Chart => {
    const { y, rows } = observed();
    return fittedMeanChart('Counts against their fitted means', response, means(rows), y);
  };
  const table = (): Frame => {
    const { rows, y, etas } = observed();
    const mean = means(rows);
    const columns = { row: rows.map((row) => row + 1), observed: y, mean, residual: difference(y, mean) };
    if (state.effects) return Frame.from(columns);
    return Frame.from({ ...columns, probability: countChances(state, etas, y) });
  };
  return { charts: state.effects ? { fitted } : { frequencies, fitted }, rowTables: { fitted: table } };
}

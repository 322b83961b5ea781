import { Frame, type Chart, type Context, type Views } from '@tauline/core';
import { countLawAt, countTable, fittedPredictors } from '@tauline/distributions';
import { extent, gather } from '@tauline/numeric';
import { countChances, predictCounts, type State } from './predict';

export function countViews(state: State, data: Frame, context: Context): Views {
  const response = state.schemas[0]?.response ?? 'count';
  const observed = (): { rows: Int32Array; y: Float64Array } => {
    const complete = fittedPredictors(state.schemas, data, context).rows;
    const { rows, y } = context.design(data.take(complete), { formula: `${response} ~ 1` });
    const kept = rows.filter((_, k) => y[k] >= 0).map((k) => complete[k]);
    return { rows: kept, y: y.filter((value) => value >= 0).map(Math.round) };
  };
  // All rows are coded, so that `lag` sees those that the fit left out.
  const on = (used: Int32Array, rows: ArrayLike<number>, values: Float64Array): Float64Array => {
    const all = new Float64Array(data.rowCount).fill(NaN);
    values.forEach((value, k) => (all[rows[k]] = value));
    return gather(all, used);
  };
  const means = (used: Int32Array): Float64Array => {
    const { rows = [], columns } = predictCounts(state, data, { outputs: ['mean'] }, context);
    return on(used, rows, columns?.mean as Float64Array);
  };
  const predictors = (used: Int32Array): Float64Array[] => {
    const { rows, at } = fittedPredictors(state.schemas, data, context);
    return at(state.estimates).map((values) => on(used, rows, values));
  };
  const lawsOf = (used: Int32Array): ((i: number) => ReturnType<typeof countTable>) => {
    const etas = predictors(used);
    return (i) =>
      countTable(
        countLawAt(
          state,
          etas.map((values) => values[i]),
        ),
      );
  };
  const frequencies = (): Chart => {
    const { y, rows } = observed();
    const width = Math.ceil((extent(y)[1] + 1) / 60);
    const [seen, expected] = [0, 1].map(() => new Float64Array(Math.floor(extent(y)[1] / width) + 1));
    // The wider the laws, the fewer rows are tabulated.
    const [tableOf, fitted] = [lawsOf(rows), means(rows)];
    const widest = tableOf(fitted.indexOf(extent(fitted)[1])).probabilities.length;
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
    const x = means(rows);
    const marks = [
      { type: 'points', x, y },
      { type: 'line', x: extent(x), y: extent(x), dashed: true },
    ] as const;
    return { title: 'Counts against their fitted means', x: { label: 'Fitted mean' }, y: { label: response }, marks };
  };
  const table = (): Frame => {
    const { rows, y } = observed();
    const mean = means(rows);
    const columns = {
      row: rows.map((row) => row + 1),
      observed: y,
      mean,
      residual: y.map((count, i) => count - mean[i]),
    };
    if (state.effects) return Frame.from(columns);
    return Frame.from({ ...columns, probability: countChances(state, predictors(rows), y) });
  };
  return { charts: state.effects ? { fitted } : { frequencies, fitted }, rowTables: { fitted: table } };
}

import { Frame, type Chart, type Context, type Views } from '@tauline/core';
import { countLawAt, countTable, fittedPredictors } from '@tauline/distributions';
import { extent } from '@tauline/numeric';
import { countChances, predictCounts, type State } from './predict';

export function countViews(state: State, data: Frame, context: Context): Views {
  const response = state.schemas[0]?.response ?? 'count';
  const observed = (): { rows: Int32Array; y: Float64Array; used: Frame } => {
    const complete = fittedPredictors(state.schemas, data, context).rows;
    const { rows, y } = context.design(data.take(complete), { formula: `${response} ~ 1` });
    const kept = rows.filter((_, k) => y[k] >= 0).map((k) => complete[k]);
    return { rows: kept, y: y.filter((value) => value >= 0).map(Math.round), used: data.take(kept) };
  };
  const means = (used: Frame): Float64Array =>
    predictCounts(state, used, { outputs: ['mean'] }, context).columns?.mean as Float64Array;
  const lawsOf = (used: Frame): ((i: number) => ReturnType<typeof countTable>) => {
    const etas = fittedPredictors(state.schemas, used, context).at(state.estimates);
    return (i) =>
      countTable(
        countLawAt(
          state,
          etas.map((values) => values[i]),
        ),
      );
  };
  const frequencies = (): Chart => {
    const { y, used } = observed();
    const width = Math.ceil((extent(y)[1] + 1) / 60);
    const [seen, expected] = [0, 1].map(() => new Float64Array(Math.floor(extent(y)[1] / width) + 1));
    // The wider the laws, the fewer rows are tabulated.
    const [tableOf, fitted] = [lawsOf(used), means(used)];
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
    const { y, used } = observed();
    const x = means(used);
    const marks = [
      { type: 'points', x, y },
      { type: 'line', x: extent(x), y: extent(x), dashed: true },
    ] as const;
    return { title: 'Counts against their fitted means', x: { label: 'Fitted mean' }, y: { label: response }, marks };
  };
  const table = (): Frame => {
    const { rows, y, used } = observed();
    const mean = means(used);
    const columns = {
      row: rows.map((row) => row + 1),
      observed: y,
      mean,
      residual: y.map((count, i) => count - mean[i]),
    };
    if (state.effects) return Frame.from(columns);
    const etas = fittedPredictors(state.schemas, used, context).at(state.estimates);
    return Frame.from({ ...columns, probability: countChances(state, etas, y) });
  };
  return { charts: state.effects ? { fitted } : { frequencies, fitted }, rowTables: { fitted: table } };
}

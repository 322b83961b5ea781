// Functions that give written-out numbers: summaries of a column, and sequences.
import { allFinite, extent, mean, range, standardDeviation, sum } from '@tauline/numeric';
import { quantiles } from '@tauline/numeric/internal';
import { holdsDates, type Arguments, type ConstantValue, type FormulaFunction } from '../values';

const MAX_SEQUENCE = 10_000;
const QUARTILES = [0, 0.25, 0.5, 0.75, 1];

export function withoutMissing(values: Float64Array): Float64Array {
  return allFinite(values) ? values : values.filter((value) => !Number.isNaN(value));
}

const SUMMARIES: Record<string, (x: Float64Array, args: Arguments) => number | number[]> = {
  mean: (x) => {
    // A second pass takes out the rounding of the first, so that a value that equals the mean compares as equal.
    const rough = mean(x);
    return rough + sum(x.map((value) => value - rough)) / x.length;
  },
  median: (x) => quantiles(x, [0.5]),
  min: (x) => extent(x)[0],
  max: (x) => extent(x)[1],
  range: extent,
  quantile(x, args) {
    const shares = args.has('probs') ? args.numberList('probs') : QUARTILES;
    if (shares.some((share) => share < 0 || share > 1)) args.refuse('"probs" must lie from 0 to 1.');
    return quantiles(x, shares);
  },
  sum,
  sd: standardDeviation,
  var: (x) => standardDeviation(x) ** 2,
  IQR: (x) => quantiles(x, [0.75, 0.25]).reduce((upper, lower) => upper - lower),
};

/** As in R, it sees the rows that are incomplete in other columns. What it found is used again for new data. */
function summary(name: string): FormulaFunction<ConstantValue> {
  return {
    name,
    parameters: ['x', ...(name === 'quantile' ? ['probs', 'names'] : []), '...', 'na.rm'],
    seesAllRows: true,
    learn(args) {
      if (args.rest.length > 0) args.refuse('give one column. To compare within each row, use pmin() or pmax().');
      const { value } = args.get('x');
      const x = value.kind === 'constant' ? Float64Array.from(args.numberList('x')) : withoutMissing(args.numbers('x'));
      const items = x.length > 0 ? [SUMMARIES[name](x, args)].flat() : [NaN];
      if (!items.every(Number.isFinite)) args.refuse('the values are too few, or not all finite.');
      return { kind: 'constant', items, dates: holdsDates(value) && !/^(s|var|IQR)/.test(name) };
    },
    apply: (_, learnt) => learnt,
  };
}

function sequence(args: Arguments): ConstantValue {
  const from = args.number('from', 1);
  const to = args.number('to', NaN);
  let by = args.number('by', to < from ? -1 : 1);
  // The slack lets seq(0, 0.3, 0.1) reach its end.
  const count = args.number('length.out', Math.floor((to - from) / by + 1e-10) + 1);
  if (args.has('length.out') && args.has('to')) by = (to - from) / Math.max(1, count - 1);
  if (!(count >= 1 && count <= MAX_SEQUENCE) || ['to', 'by', 'length.out'].every((name) => args.has(name)))
    args.refuse(`give "from", "to", and "by" or "length.out", for 1 to ${MAX_SEQUENCE} values.`);
  const items = range(Math.ceil(count)).map((k) => from + k * by);
  // Rounding must not leave the last value beside the end, where it would cut off the largest row.
  if (Math.abs(items[items.length - 1] - to) < 1e-10 * Math.abs(by)) items[items.length - 1] = to;
  return { kind: 'constant', items, dates: args.has('from') && holdsDates(args.get('from').value) };
}

export const summaryFunctions: readonly FormulaFunction[] = [
  ...Object.keys(SUMMARIES).map(summary),
  { name: 'seq', parameters: ['from', 'to', 'by', 'length.out'], apply: sequence },
  {
    name: 'unique',
    parameters: ['x'],
    apply: (args) => ({
      kind: 'constant',
      items: [...new Set(args.constants('x'))],
      dates: holdsDates(args.get('x').value),
    }),
  },
];

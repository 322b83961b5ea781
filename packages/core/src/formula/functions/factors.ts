import { extent, sortOrder } from '@tauline/numeric';
import { suggest } from '../../errors';
import { dropUnusedLevels, sortLevels, toFactor, withLevels, type FactorColumn } from '../../frame/column';
import { defineTerm, type Arguments, type FormulaFunction } from '../values';

/** Puts the levels in the order asked for. Equally frequent ones stay as they were. */
function ordered(args: Arguments, column: FactorColumn): FactorColumn {
  const order = args.choice('order', ['value', 'label', 'appearance', 'frequency']);
  if (order === 'value') return column;
  if (order === 'label') return sortLevels(column);
  const keys = new Float64Array(column.levels.length).fill(order === 'frequency' ? 0 : column.codes.length);
  column.codes.forEach((code, i) => (keys[code] = order === 'frequency' ? keys[code] - 1 : Math.min(keys[code], i)));
  return withLevels(
    column,
    Array.from(sortOrder(keys), (code) => column.levels[code]),
  );
}

function factor(args: Arguments): FactorColumn {
  let result = dropUnusedLevels(toFactor(args.column('x')));
  if (args.has('levels')) {
    const levels = args.constants('levels').map(String);
    const stray = result.levels.find((level) => !levels.includes(level));
    if (stray !== undefined) args.refuse(`the data hold "${stray}", which is not among the levels.`);
    if (new Set(levels).size < levels.length) args.refuse('a level is listed twice.');
    result = withLevels(result, levels);
  }
  if (!args.has('labels')) return result;
  const labels = args.constants('labels').map(String);
  if (!args.has('levels') || labels.length !== result.levels.length)
    args.refuse('give "levels" and one label for each.');
  // Levels with the same label merge.
  const levels = [...new Set(labels)];
  return { kind: 'factor', levels, codes: result.codes.map((code) => levels.indexOf(labels[code])) };
}

const relevel = defineTerm({
  name: 'relevel',
  parameters: ['x', 'ref'],
  learn(args) {
    const { levels } = dropUnusedLevels(toFactor(args.column('x')));
    const reference = String(args.constants('ref')[0]);
    if (!levels.includes(reference)) args.refuse(`there is no level "${reference}". ${suggest(reference, levels)}`);
    return reference;
  },
  apply(args, reference) {
    const column = toFactor(args.column('x'));
    return withLevels(column, [reference, ...column.levels.filter((level) => level !== reference)]);
  },
});

const cut = defineTerm({
  name: 'cut',
  parameters: ['x', 'breaks', 'right'],
  learn(args) {
    const given = args.constants('breaks').map(Number);
    if (given.length > 1) {
      if (given.some(Number.isNaN) || new Set(given).size < given.length)
        args.refuse('the breaks must be distinct numbers.');
      return given.sort((a, b) => a - b);
    }
    const count = args.integer('breaks', 2, 1000);
    const [min, max] = extent(args.numbers('x'));
    if (!(min < max)) args.refuse('the values do not vary.');
    const margin = (k: number): number => (k === 0 ? -0.001 : k === count ? 0.001 : 0);
    return Array.from({ length: count + 1 }, (_, k) => min + (max - min) * (k / count + margin(k)));
  },
  apply(args, breaks) {
    const right = args.number('right', 1) !== 0;
    let ends: string[] = [];
    for (let digits = 3; new Set(ends).size < breaks.length && digits <= 17; digits++) {
      ends = breaks.map((end) => String(Number(end.toPrecision(digits))).replace('Infinity', 'Inf'));
    }
    const levels = ends.slice(1).map((end, k) => (right ? `(${ends[k]},${end}]` : `[${ends[k]},${end})`));
    const codes = Int32Array.from(args.numbers('x'), (x) => {
      const code = breaks.findIndex((end) => (right ? x <= end : x < end)) - 1;
      return code >= 0
        ? code
        : args.refuse(`the value ${x} lies outside the breaks. Use -Inf and Inf as the outer ones.`);
    });
    return { kind: 'factor', levels, codes };
  },
});

export const factorFunctions: readonly FormulaFunction[] = [
  { name: 'factor', parameters: ['x', 'levels', 'labels', 'order'], apply: (args) => ordered(args, factor(args)) },
  { name: 'as.factor', parameters: ['x'], apply: factor },
  relevel,
  cut,
];

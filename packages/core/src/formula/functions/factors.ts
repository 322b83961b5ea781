import { sortOrder } from '@tauline/numeric';
import {
  dropUnusedLevels,
  isYesNo,
  renameLevels,
  sortLevels,
  spelling,
  toDeclaredFactor,
  toFactor,
  toFactorLike,
  withLevels,
  type Column,
  type FactorColumn,
} from '../../frame/column';
import { requireHeld } from '../compare';
import { asColumn, defineTerm, listLevels, type Arguments, type FormulaFunction, type MadeFactor } from '../values';

const MAX_COMBINATIONS = 1_000_000;

/** Whether other rows of the column might show other levels. */
export function isOpen(column: Column): boolean {
  return column.kind === 'factor' ? (column as MadeFactor).open === true : column.kind !== 'boolean';
}

/** Puts the levels in the order asked for. Equally frequent ones stay as they were. */
function sorted(args: Arguments, column: FactorColumn): FactorColumn {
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

/** The levels that `labels` stand for when `levels` is not given. */
function learnLabelled(args: Arguments): readonly string[] {
  const count = args.constants('labels').length;
  const declared = toDeclaredFactor(args.column('x'));
  const { levels } = declared.levels.length === count ? declared : dropUnusedLevels(declared);
  return levels.length === count ? levels : args.refuse(`give one label for each of ${listLevels(levels)}.`);
}

function factorTerm(name: string): FormulaFunction<readonly string[] | undefined> {
  return {
    name,
    parameters: ['x', 'levels', 'labels', 'order', 'ordered'],
    learn(args) {
      if (args.predicting) return undefined;
      if (!args.has('levels')) return args.has('labels') ? learnLabelled(args) : undefined;
      const levels = args.constants('levels').map(String);
      if (new Set(levels).size < levels.length) args.refuse('a level is listed twice.');
      const column = args.column('x');
      if (column.kind === 'factor' || column.kind === 'boolean') requireHeld(args, args.get('x'), levels);
      return levels;
    },
    apply(args, learnt): MadeFactor {
      const column = args.column('x');
      const levels = args.has('levels') ? args.constants('levels').map(String) : learnt;
      let result = toDeclaredFactor(column);
      if (name === 'droplevels') result = dropUnusedLevels(result);
      if (levels) {
        const isTruth = column.kind === 'boolean' && levels.every((level) => /^[01]$/.test(level));
        result = isTruth ? renameLevels(result, ['0', '1']) : toFactorLike(result, levels);
        const stray = dropUnusedLevels(result).levels.find((level) => !levels.includes(level));
        if (stray !== undefined)
          args.refuse(
            `the data hold "${stray}", which is not among the levels. List it, or leave out its rows with "subset".`,
          );
        result = withLevels(result, levels);
      }
      if (args.has('labels')) {
        const labels = args.constants('labels').map(String);
        if (labels.length !== result.levels.length) args.refuse('give one label for each level.');
        result = renameLevels(result, labels);
      }
      const ordered = name.endsWith('ordered') || args.number('ordered', 0) !== 0;
      return { ...sorted(args, result), numbered: true, open: !levels && isOpen(column), ordered };
    },
  };
}

const relevel = defineTerm({
  name: 'relevel',
  parameters: ['x', 'ref'],
  learn(args, warn) {
    const declared = toDeclaredFactor(args.column('x'));
    const { levels } = declared;
    const [given] = args.constants('ref');
    const named = spelling(String(given), levels);
    // R reads a number as a position. Here a level of that name comes first.
    const atPosition = typeof given === 'number' ? levels[given - 1] : undefined;
    const reference = levels.includes(named) ? named : (atPosition ?? named);
    if (!levels.includes(reference)) args.refuse(`there is no level "${named}". The levels are ${listLevels(levels)}.`);
    if (atPosition !== undefined && atPosition !== reference)
      warn(
        'reference-level',
        `${args.text} has the reference "${reference}", where R takes "${atPosition}". Put the level in quotes.`,
      );
    if (!declared.codes.includes(levels.indexOf(reference)))
      warn(
        'reference-level',
        `No row here has the level "${reference}", so the next one is the reference of ${args.text}.`,
      );
    return reference;
  },
  apply(args, learnt): MadeFactor {
    const given = args.column('x');
    const column = toDeclaredFactor(given);
    const reference = spelling(learnt, column.levels);
    const levels = [...new Set([reference, ...column.levels])];
    return { ...withLevels(column, levels), numbered: true, open: isOpen(given) };
  },
});

function members(args: Arguments): Column[] {
  return [args.get('x'), ...args.rest].map(({ value, text }) => asColumn(value, text, args.rows));
}

/** A level for each combination, the first variable's changing fastest. It learns how yes and no are spelt. */
const interaction = defineTerm({
  name: 'interaction',
  parameters: ['x', '...', 'sep', 'drop'],
  learn(args) {
    const spellings = members(args).map((column) => {
      const { levels } = toDeclaredFactor(column);
      return isYesNo(levels) ? levels : [];
    });
    return spellings.flat().length > 0 && !args.predicting ? spellings : undefined;
  },
  apply(args, spellings): MadeFactor {
    const separator = args.has('sep') ? args.constants('sep')[0] : '.';
    const columns = members(args);
    const crossed = columns
      .map((column, k) => toFactorLike(toDeclaredFactor(column), spellings?.[k] ?? []))
      .reduce((left, right) => {
        if (left.levels.length * right.levels.length > MAX_COMBINATIONS)
          args.refuse('there are too many combinations.');
        const levels = right.levels.flatMap((last) => left.levels.map((first) => first + separator + last));
        const codes = left.codes.map((code, i) =>
          code < 0 || right.codes[i] < 0 ? -1 : code + left.levels.length * right.codes[i],
        );
        return { kind: 'factor', levels, codes };
      });
    return { ...renameLevels(crossed, crossed.levels), numbered: true, open: columns.some(isOpen) };
  },
});

export const factorFunctions: readonly FormulaFunction[] = [
  ...['factor', 'as.factor', 'ordered', 'as.ordered', 'droplevels'].map(factorTerm),
  relevel,
  interaction,
  {
    name: 'addNA',
    parameters: ['x'],
    seesAllRows: true,
    apply(args) {
      const { levels, codes } = toFactor(args.column('x'));
      const names = [...levels, 'NA'];
      return renameLevels(
        { kind: 'factor', levels: names, codes: codes.map((code) => (code < 0 ? levels.length : code)) },
        names,
      );
    },
  },
];

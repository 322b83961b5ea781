import { TaulineError } from '../../errors';
import { sortLevels, spellsTruths, toDeclaredFactor, toFactorLike, withLevels } from '../../frame/column';
import { elementwise } from '../operators';
import { listLevels, perLevel, type Arguments, type FormulaFunction, type MadeFactor } from '../values';
import { isOpen } from './factors';

/** The levels to be numbered from 1, or nothing if the values are numbers already or spell them. */
function learnNumbering(args: Arguments): readonly string[] | undefined {
  const column = args.column('x');
  // A fit that saved no levels read the labels as numbers, and must go on doing so.
  if (column.kind !== 'factor' || args.predicting) return undefined;
  const { levels, numbered }: MadeFactor = column;
  if (numbered) return levels;
  const words = levels.filter((level) => Number.isNaN(Number(level)));
  if (words.length === 0 || spellsTruths(levels)) return undefined;
  if (words.length === levels.length) return levels;
  return args.refuse(
    `there are words among the numbers: ${listLevels(words)}. Mark them as missing, or use factor() to number the levels.`,
  );
}

function numbersOf(args: Arguments, levels: readonly string[] | undefined): Float64Array {
  const column = args.column('x');
  if (!levels) {
    const isText = column.kind === 'factor' && !spellsTruths(column.levels);
    return isText ? perLevel(column, column.levels.map(Number)) : args.numbers('x');
  }
  const found = toFactorLike(column, levels);
  return Float64Array.from(withLevels(found, levels).codes, (code, i) => {
    if (code >= 0) return code + 1;
    const level = found.levels[found.codes[i]];
    if (level === undefined) return NaN;
    throw new TaulineError(
      'unseen-level',
      `${args.text} has no number for "${level}", which the fit has not seen among ${listLevels(levels)}.`,
    );
  });
}

function toNumber(name: string): FormulaFunction<readonly string[] | undefined> {
  return {
    name,
    parameters: ['x'],
    learn: learnNumbering,
    apply(args, levels) {
      const values = numbersOf(args, levels);
      return { kind: 'number', values: name === 'as.integer' ? values.map(Math.trunc) : values };
    },
  };
}

export const conversionFunctions: readonly FormulaFunction[] = [
  { name: 'as.vector', parameters: ['x'], apply: (args) => args.column('x') },
  ...['as.numeric', 'as.double', 'as.integer'].map(toNumber),
  {
    name: 'as.logical',
    parameters: ['x'],
    apply: (args) => elementwise([args.get('x')], args.rows, (x) => Math.abs(Math.sign(x)), 'boolean'),
  },
  {
    name: 'as.character',
    parameters: ['x'],
    apply(args): MadeFactor {
      const column = args.column('x');
      const { levels, codes } = sortLevels(toDeclaredFactor(column));
      return { kind: 'factor', levels, codes, open: isOpen(column) };
    },
  },
];

// Functions that test rows, or choose between values row by row.
import { sortLevels, toDeclaredFactor, withLevels, type Column } from '../../frame/column';
import { compare } from '../compare';
import { and, elementwise } from '../operators';
import {
  Arguments,
  asColumn,
  asNumbers,
  type Argument,
  type FormulaFunction,
  type MadeFactor,
  type Value,
} from '../values';
import { isOpen } from './factors';

function isMissing(column: Column): Float64Array {
  if (column.kind === 'factor') return Float64Array.from(column.codes, (code) => Number(code < 0));
  return column.values.map((value) => Number(Number.isNaN(value)));
}

/** `yes` in the rows where the test is true, and `no` where it is false. Beside text, numbers become text. */
function choose(args: Arguments, test: Float64Array, yes: Column, no: Column): Column | MadeFactor {
  const pick =
    (first: ArrayLike<number>, second: ArrayLike<number>, missing: number) =>
    (_: number, i: number): number => {
      if (Number.isNaN(test[i])) return missing;
      return test[i] ? first[i] : second[i];
    };
  const filled = [yes, no].filter((column) => column.kind === 'factor' || !column.values.every(Number.isNaN));
  if (yes.kind !== 'factor' && no.kind !== 'factor') {
    const kinds = new Set(filled.map(({ kind }) => kind as typeof yes.kind));
    if (kinds.size === 1) return { kind: [...kinds][0], values: test.map(pick(yes.values, no.values, NaN)) };
    const [first, second] = [yes, no].map((column) => asNumbers(column, args.text, args.rows));
    return { kind: 'number', values: test.map(pick(first, second, NaN)) };
  }
  const factors = [yes, no].map(toDeclaredFactor);
  const levels = [...new Set(factors.flatMap((factor) => factor.levels))];
  const [first, second] = factors.map((factor) => withLevels(factor, levels).codes);
  return {
    ...sortLevels({ kind: 'factor', levels, codes: first.map(pick(first, second, -1)) }),
    open: filled.some(isOpen),
  };
}

function between(args: Arguments): Value {
  const side = (operator: string, name: string): Argument => {
    const operands = [args.get('x'), args.get(name)].map(({ text, value }) => ({ text, value }));
    const pair = new Arguments(args.text, args.rows, ['left', 'right'], operands, args.predicting);
    return { text: args.text, value: compare(operator, pair, (learn) => learn()) };
  };
  return elementwise([side('>=', 'left'), side('<=', 'right')], args.rows, and, 'boolean');
}

export const conditionFunctions: readonly FormulaFunction[] = [
  ...['ifelse', 'if_else'].map((name): FormulaFunction => ({
    name,
    parameters: ['test', 'yes', 'no'],
    apply: (args) => choose(args, args.numbers('test'), args.column('yes'), args.column('no')),
  })),
  {
    name: 'is.na',
    parameters: ['x'],
    seesAllRows: true,
    apply: (args) => ({ kind: 'boolean', values: isMissing(args.column('x')) }),
  },
  {
    name: 'coalesce',
    parameters: ['x', '...'],
    seesAllRows: true,
    apply: (args) =>
      args.rest.reduce(
        (found, { value, text }) => choose(args, isMissing(found), asColumn(value, text, args.rows), found),
        args.column('x'),
      ),
  },
  { name: 'between', parameters: ['x', 'left', 'right'], apply: between },
];

import { mean, standardDeviation } from '@tauline/numeric';
import { cellAt, toColumn } from '../../frame/column';
import { elementwise } from '../operators';
import { asNumbers, defineTerm, type FormulaFunction } from '../values';

const {
  sqrt,
  exp,
  expm1,
  log2,
  log10,
  log1p,
  abs,
  sign,
  floor,
  ceil: ceiling,
  trunc,
  sin,
  cos,
  tan,
  atan,
  tanh,
  asinh,
} = Math;
const UNARY = {
  sqrt,
  exp,
  expm1,
  log2,
  log10,
  log1p,
  abs,
  sign,
  floor,
  ceiling,
  trunc,
  sin,
  cos,
  tan,
  atan,
  tanh,
  asinh,
};

/** Halves go to the even neighbour, as in R. */
function roundTo(value: number, digits: number): number {
  const scaled = value * 10 ** digits;
  return (Math.abs(scaled % 1) === 0.5 ? 2 * Math.round(scaled / 2) : Math.round(scaled)) / 10 ** digits;
}

function pairwise(name: string, combine: (a: number, b: number) => number): FormulaFunction {
  return {
    name,
    parameters: ['x', '...'],
    apply: (args) =>
      args.rest.reduce(
        (left, right) => ({ ...left, value: elementwise([left, right], args.rows, combine) }),
        args.get('x'),
      ).value,
  };
}

const scale = defineTerm({
  name: 'scale',
  parameters: ['x', 'center', 'scale'],
  learn(args) {
    const x = args.numbers('x');
    const setting = (name: string, learnt: number, off: number): number => {
      const [given] = args.has(name) ? args.constants(name) : [true];
      return given === true ? learnt : given === false ? off : args.number(name);
    };
    const centre = setting('center', mean(x), 0);
    const rootMeanSquare = Math.hypot(standardDeviation(x), (mean(x) - centre) * Math.sqrt(x.length / (x.length - 1)));
    const divisor = setting('scale', rootMeanSquare, 1);
    if (!(Math.abs(divisor) > 0)) args.refuse('the values do not vary, so they cannot be scaled.');
    return { centre, divisor };
  },
  apply: (args, { centre, divisor }) => ({
    kind: 'number',
    values: args.numbers('x').map((x) => (x - centre) / divisor),
  }),
});

export const arithmeticFunctions: readonly FormulaFunction[] = [
  { name: 'I', parameters: ['x'], apply: (args) => args.get('x').value },
  { name: 'offset', parameters: ['x'], apply: (args) => ({ kind: 'number', values: args.numbers('x') }) },
  {
    name: 'log',
    parameters: ['x', 'base'],
    apply(args) {
      const divisor = Math.log(args.number('base', Math.E));
      return elementwise([args.get('x')], args.rows, (x) => Math.log(x) / divisor);
    },
  },
  ...Object.entries(UNARY).map(([name, apply]): FormulaFunction => ({
    name,
    parameters: ['x'],
    apply: (args) => elementwise([args.get('x')], args.rows, apply),
  })),
  {
    name: 'round',
    parameters: ['x', 'digits'],
    apply(args) {
      const digits = args.integer('digits', -15, 15, 0);
      return elementwise([args.get('x')], args.rows, (x) => roundTo(x, digits));
    },
  },
  pairwise('pmin', Math.min),
  pairwise('pmax', Math.max),
  scale,
  {
    name: 'ifelse',
    parameters: ['test', 'yes', 'no'],
    apply(args) {
      const [yes, no] = [args.column('yes'), args.column('no')];
      return toColumn(
        args.text,
        Array.from(args.numbers('test'), (test, i) => (Number.isNaN(test) ? null : cellAt(test ? yes : no, i))),
      );
    },
  },
  {
    name: 'as.numeric',
    parameters: ['x'],
    apply(args) {
      const column = args.column('x');
      if (column.kind !== 'factor') return { kind: 'number', values: args.numbers('x') };
      const numbers = column.levels.map(Number);
      return { kind: 'number', values: Float64Array.from(column.codes, (code) => numbers[code] ?? NaN) };
    },
  },
  {
    name: 'c',
    parameters: ['...'],
    apply: (args) => ({
      kind: 'constant',
      items: args.rest.flatMap(({ value, text }) =>
        value.kind === 'constant'
          ? value.items
          : args.refuse(`"${text}" must be written out. To join columns use cbind().`),
      ),
    }),
  },
  {
    name: 'cbind',
    parameters: ['...'],
    apply: (args) => ({
      kind: 'matrix',
      columns: args.rest.map(({ value, text }) => asNumbers(value, text, args.rows)),
      labels: args.rest.map(({ text }) => text),
    }),
  },
];

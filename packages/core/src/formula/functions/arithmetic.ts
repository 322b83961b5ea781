import { mean, standardDeviation } from '@tauline/numeric';
import { elementwise } from '../operators';
import { asNumbers, defineTerm, holdsDates, type Arguments, type FormulaFunction, type MatrixValue } from '../values';
import { withoutMissing } from './summaries';

const NAMED_AS_IN_R =
  'sqrt exp expm1 log2 log10 log1p abs sign floor trunc sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh';
const UNARY: Record<string, (x: number) => number> = {
  ...Object.fromEntries(NAMED_AS_IN_R.split(' ').map((name) => [name, Math[name as 'sqrt']])),
  ceiling: Math.ceil,
  plogis: (x) => 1 / (1 + Math.exp(-x)),
  qlogis: (p) => Math.log(p / (1 - p)),
};

/** The nearer of the two neighbours as they are stored, and the even one in a tie, as in R. */
function roundTo(value: number, digits: number): number {
  const unit = 10 ** digits;
  const below = Math.floor(value * unit);
  const lower = below / unit;
  const upper = Math.ceil(value * unit) / unit;
  const lead = upper - value - (value - lower);
  return lead > 0 || (lead === 0 && below % 2 === 0) ? lower : upper;
}

function pairwise(name: string, combine: (a: number, b: number) => number): FormulaFunction {
  const skipMissing = (a: number, b: number): number => {
    if (Number.isNaN(a)) return b;
    return Number.isNaN(b) ? a : combine(a, b);
  };
  return {
    name,
    parameters: ['x', '...', 'na.rm'],
    apply(args) {
      const apply = args.number('na.rm', 0) ? skipMissing : combine;
      return args.rest.reduce(
        (left, right) => ({ ...left, value: elementwise([left, right], args.rows, apply) }),
        args.get('x'),
      ).value;
    },
  };
}

interface Scaling {
  readonly centre: number;
  readonly divisor: number;
}

function learnScaling(args: Arguments, values: Float64Array): Scaling {
  const x = withoutMissing(values);
  const setting = (name: string, learnt: number, off: number): number => {
    const [given] = args.has(name) ? args.constants(name) : [true];
    if (typeof given !== 'boolean') return args.number(name);
    return given ? learnt : off;
  };
  const centre = setting('center', mean(x), 0);
  const rootMeanSquare = Math.hypot(standardDeviation(x), (mean(x) - centre) * Math.sqrt(x.length / (x.length - 1)));
  const divisor = setting('scale', rootMeanSquare, 1);
  if (!(Math.abs(divisor) > 0)) args.refuse('the values do not vary, so they cannot be scaled.');
  return { centre, divisor };
}

function scaled(values: Float64Array, { centre, divisor }: Scaling): Float64Array {
  return values.map((x) => (x - centre) / divisor);
}

const scale = defineTerm<Scaling | Scaling[]>({
  name: 'scale',
  parameters: ['x', 'center', 'scale'],
  learn(args) {
    const { value } = args.get('x');
    if (value.kind !== 'matrix' || value.columns.length === 1) return learnScaling(args, args.numbers('x'));
    return value.columns.map((values) => learnScaling(args, values));
  },
  apply(args, scaling) {
    if (!Array.isArray(scaling)) return { kind: 'number', values: scaled(args.numbers('x'), scaling) };
    const matrix = args.get('x').value as MatrixValue;
    return { ...matrix, columns: matrix.columns.map((values, j) => scaled(values, scaling[j])) };
  },
});

export const arithmeticFunctions: readonly FormulaFunction[] = [
  { name: 'I', parameters: ['x'], apply: (args) => args.get('x').value },
  { name: 'offset', parameters: ['x'], apply: (args) => ({ kind: 'number', values: args.numbers('x') }) },
  {
    name: 'log',
    parameters: ['x', 'base'],
    apply(args) {
      const base = args.number('base', Math.E);
      // Dividing by log(10) would put log(1000, 10) just below 3.
      if (base === 2 || base === 10) return elementwise([args.get('x')], args.rows, UNARY[`log${base}`]);
      const divisor = Math.log(base);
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
    name: 'c',
    parameters: ['...'],
    apply: (args) => ({
      kind: 'constant',
      dates: args.rest.some(({ value }) => holdsDates(value)),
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

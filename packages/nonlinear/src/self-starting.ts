// Named curves that find their own starting values. They have the names and arguments that they have in R.
import { TaulineError } from '@tauline/core';
import { deparse, mapChildren, parseExpression, type Call, type Expression } from '@tauline/core/internal';
import { allFinite, columnBasis, dot, extent, gather, residualsOf, takeColumns } from '@tauline/numeric';
import { leastSquares, quantiles } from '@tauline/numeric/internal';
import { Evaluator } from './evaluator';

/** Where the covariate lies: its first to ninth deciles, and its range. */
interface Spread {
  readonly deciles: readonly number[];
  readonly width: number;
}

interface Template {
  /** The parameters, which follow the covariate among the arguments. Those in which the curve is linear come first. */
  readonly parameters: readonly string[];
  readonly linear: number;
  /** The curve, from the text of the covariate and of each parameter. */
  write(x: string, ...parameters: string[]): string;
  /** Values to try for the other parameters. */
  candidates(spread: Spread): number[][];
}

/** Scales to try, as shares of the covariate's range. */
const SHARES = [0.003, 0.01, 0.03, 0.06, 0.12, 0.25, 0.5, 1, 2];
/** Candidates are compared on at most this many rows. */
const MOST_ROWS = 300;

/** Midpoints and scales of a rising or falling sigmoid. */
function sigmoids({ deciles, width }: Spread): number[][] {
  const scales = [0.03, 0.1, 0.3].flatMap((share) => [share * width, -share * width]);
  return deciles.flatMap((middle) => scales.map((scale) => [middle, scale]));
}

const TEMPLATES: Readonly<Record<string, Template>> = {
  SSlogis: {
    parameters: ['Asym', 'xmid', 'scal'],
    linear: 1,
    write: (x, top, middle, scale) => `${top} / (1 + exp((${middle} - ${x}) / ${scale}))`,
    candidates: sigmoids,
  },
  SSfpl: {
    parameters: ['A', 'B', 'xmid', 'scal'],
    linear: 2,
    write: (x, left, right, middle, scale) =>
      `${left} + (${right} - ${left}) / (1 + exp((${middle} - ${x}) / ${scale}))`,
    candidates: (spread) => sigmoids(spread).filter(([, scale]) => scale > 0),
  },
  SSgompertz: {
    parameters: ['Asym', 'b2', 'b3'],
    linear: 1,
    write: (x, top, depth, decay) => `${top} * exp(-${depth} * ${decay}^${x})`,
    candidates: (spread) => sigmoids(spread).map(([middle, scale]) => [Math.exp(middle / scale), Math.exp(-1 / scale)]),
  },
  SSmicmen: {
    parameters: ['Vm', 'K'],
    linear: 1,
    write: (x, top, half) => `${top} * ${x} / (${half} + ${x})`,
    candidates: ({ width }) => SHARES.map((share) => [share * width]),
  },
  SSasymp: {
    parameters: ['Asym', 'R0', 'lrc'],
    linear: 2,
    write: (x, limit, origin, logRate) => `${limit} + (${origin} - ${limit}) * exp(-exp(${logRate}) * ${x})`,
    candidates: ({ width }) => SHARES.map((share) => [-Math.log(share * width)]),
  },
};

export const SELF_STARTING = Object.keys(TEMPLATES);

function isSelfStarting(node: Expression): node is Call {
  return node.type === 'call' && Object.hasOwn(TEMPLATES, node.name);
}

/** The expression with each named curve written out. */
export function expandCurves(node: Expression): Expression {
  if (!isSelfStarting(node)) return mapChildren(node, expandCurves);
  const { args } = node;
  const { parameters, write } = TEMPLATES[node.name];
  if (args.length !== 1 + parameters.length || args.some(({ name }) => name !== undefined))
    throw new TaulineError('bad-formula', `Write ${node.name}(x, ${parameters.join(', ')}), with unnamed arguments.`);
  const [x, ...others] = args.map(({ value }) => `(${deparse(expandCurves(value))})`);
  return parseExpression(`(${write(x, ...others)})`);
}

/** A right side that is one named curve, with a name for each parameter. */
export interface SelfStart {
  readonly parameters: readonly string[];
  /** The best of some candidates by least squares, if any is finite. */
  find(evaluator: Evaluator, y: Float64Array): Float64Array | undefined;
}

function findStart(
  { linear, candidates }: Template,
  whole: Evaluator,
  response: Float64Array,
): Float64Array | undefined {
  const [x] = whole.covariates;
  const count = Math.min(MOST_ROWS, whole.rows);
  const rows = Int32Array.from({ length: count }, (_, k) => (k * whole.rows) / count);
  const evaluator = new Evaluator(whole.curve, [gather(x, rows)], count);
  const y = gather(response, rows);
  const [least, most] = extent(x);
  const deciles = quantiles(x, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]);
  const ones = new Array<number>(linear).fill(1);
  let best: Float64Array | undefined;
  let leastSum = Infinity;
  for (const others of candidates({ deciles, width: most - least })) {
    const basis = takeColumns(evaluator.jacobian(Float64Array.of(...ones, ...others)), [...ones.keys()]);
    if (!allFinite(basis.data) || columnBasis(basis).kept.length < linear) continue;
    const multiples = leastSquares(basis, y);
    const residuals = residualsOf({ x: basis, y }, multiples);
    const sumOfSquares = dot(residuals, residuals);
    if (!(sumOfSquares < leastSum)) continue;
    leastSum = sumOfSquares;
    best = Float64Array.of(...multiples, ...others);
  }
  return best;
}

export function selfStartOf(node: Expression): SelfStart | undefined {
  if (!isSelfStarting(node)) return undefined;
  const template = TEMPLATES[node.name];
  const parameters = node.args.slice(1).flatMap(({ value }) => (value.type === 'name' ? value.name : []));
  if (new Set(parameters).size !== template.parameters.length) return undefined;
  return { parameters, find: (evaluator, y) => findStart(template, evaluator, y) };
}

// Quantiles pass through any rising function, so those of log(y) give those of y.
import { schemaOf } from '../design/find-schemas';
import type { Schema } from '../design/schema';
import { counted, listSome, TaulineError, type Warn } from '../errors';
import { deparse, namesIn, type Expression } from '../formula/expression';
import { parseExpression, parseFormula } from '../formula/parse';
import type { Column } from '../frame/column';
import type { PredictionResult } from '../model';
import { evaluateQuantity, type Quantity } from '../relations/quantity';
import type { Fit } from '../runtime/fit';

type Settings = Readonly<Record<string, unknown>>;

/** The value before a transformation, and the derivative of that. */
type Undone = [value: number, slope: number];

/** How each transformation is undone, by its name. */
const INVERSES = {
  log: (value: number): Undone => [Math.exp(value), Math.exp(value)],
  logarithm: (value: number, base: number): Undone => [base ** value, Math.log(base) * base ** value],
  log1p: (value: number): Undone => [Math.expm1(value), Math.exp(value)],
  exp: (value: number): Undone => (value > 0 ? [Math.log(value), 1 / value] : [-Infinity, 0]),
  asinh: (value: number): Undone => [Math.sinh(value), Math.cosh(value)],
  qlogis: (value: number): Undone => [1 / (1 + Math.exp(-value)), 0.5 / (1 + Math.cosh(value))],
  /** y^power, for y above 0. */
  power(value: number, power: number): Undone {
    if (value <= 0) return [power > 0 ? 0 : Infinity, 0];
    return [value ** (1 / power), value ** (1 / power - 1) / power];
  },
  /** shift + factor·y */
  affine: (value: number, factor: number, shift: number): Undone => [(value - shift) / factor, 1 / factor],
};

/** One transformation, with its constants. */
export type Step = readonly [name: keyof typeof INVERSES, first?: number, second?: number];

export interface ResponseScale {
  /** The response once its transformations are undone. */
  readonly response: string;
  /** Absent if there is none. A value that no response can give maps to the nearest end of the range, with slope 0. */
  readonly undo?: (value: number) => Undone;
  /** Those transformations, the outermost first. */
  readonly steps?: readonly Step[];
}

/** The columns that are quantiles or their limits. */
const QUANTILE_LIKE = /^(lower|upper|adjusted|clipped)[\d.e-]*$/;

const CENSORED_RESPONSES = ['Surv', 'Curv'];

const FUNCTIONS = new Map<string, Step>([
  ['log', ['log']],
  ['log2', ['logarithm', 2]],
  ['log10', ['logarithm', 10]],
  ['log1p', ['log1p']],
  ['sqrt', ['power', 0.5]],
  ['exp', ['exp']],
  ['asinh', ['asinh']],
  ['qlogis', ['qlogis']],
]);

function scaleOf(response: string, steps: readonly Step[]): ResponseScale {
  const undo = (start: number): Undone => {
    let value = start;
    let slope = 1;
    for (const [name, first = 0, second = 0] of steps) {
      const [before, derivative] = INVERSES[name](value, first, second);
      value = before;
      slope *= derivative;
    }
    return [value, slope];
  };
  return { response, steps, undo: steps.length > 0 ? undo : undefined };
}

/** One transformation taken off an expression. */
interface Peeled {
  readonly inner: Expression;
  readonly steps: readonly Step[];
  readonly falling?: boolean;
}

function toQuantity(node: Expression | undefined): Quantity {
  if (node?.type === 'group') return toQuantity(node.inner);
  if (node?.type === 'unary' && node.operator === '-')
    return { type: 'operation', operator: '-', operands: [{ type: 'number', value: 0 }, toQuantity(node.operand)] };
  if (node?.type === 'binary' && /^[-+*/^]$/.test(node.operator))
    return { type: 'operation', operator: node.operator, operands: [node.left, node.right].map(toQuantity) };
  return { type: 'number', value: node?.type === 'literal' && typeof node.value === 'number' ? node.value : NaN };
}

/** The value of arithmetic on numbers, or NaN for anything else. */
function constantOf(node: Expression | undefined): number {
  return evaluateQuantity(toQuantity(node), () => NaN).value;
}

function peelOperator({ operator, left, right }: Extract<Expression, { type: 'binary' }>): Peeled | undefined {
  const onRight = Number.isFinite(constantOf(right));
  const constant = constantOf(onRight ? right : left);
  const inner = onRight ? left : right;
  const linear = (factor: number, shift: number): Peeled => ({
    inner,
    steps: [['affine', factor, shift]],
    falling: factor < 0,
  });
  if (!Number.isFinite(constant)) return undefined;
  if (operator === '+') return linear(1, constant);
  if (operator === '-') return onRight ? linear(1, -constant) : linear(-1, constant);
  if (constant === 0) return undefined;
  if (operator === '*') return linear(constant, 0);
  if (operator === '/' && onRight) return linear(1 / constant, 0);
  if (operator === '/')
    return {
      inner,
      steps: [
        ['affine', constant, 0],
        ['power', -1],
      ],
      falling: constant > 0,
    };
  return operator === '^' && onRight ? { inner, steps: [['power', constant]], falling: constant < 0 } : undefined;
}

function peel(node: Expression, states: Readonly<Record<string, unknown>>): Peeled | undefined {
  if (node.type === 'group') return { inner: node.inner, steps: [] };
  if (node.type === 'binary') return peelOperator(node);
  if (node.type === 'unary' && node.operator === '-')
    return { inner: node.operand, steps: [['affine', -1, 0]], falling: true };
  if (node.type !== 'call' || node.args.length === 0) return undefined;
  const named = node.args.find(({ name }) => name === 'time' || name === 'x' || name === 'y');
  const inner = (named ?? node.args.find(({ name }) => !name) ?? node.args[0]).value;
  if (node.name === 'I' || CENSORED_RESPONSES.includes(node.name)) return { inner, steps: [] };
  if (node.name === 'scale') {
    const { centre = NaN, divisor = NaN } = (states[deparse(node)] ?? {}) as Record<string, number>;
    return { inner, steps: [['affine', 1 / divisor, -centre / divisor]], falling: divisor < 0 };
  }
  if (node.name === 'log' && node.args.length === 2) {
    const base = constantOf(node.args.find(({ value }) => value !== inner)?.value);
    return base > 1 ? { inner, steps: [['logarithm', base]] } : undefined;
  }
  const step = FUNCTIONS.get(node.name);
  return step && { inner, steps: [step] };
}

/** The left side of the fit's formula, unless the model says that these predictions are of another response. */
export function responseExpression(fit: Fit, predictOptions: Settings = {}): Expression {
  const own = fit.runtime.model(fit.model).responseOf?.(fit.options, predictOptions);
  if (own !== undefined) return parseExpression(own);
  const { formula } = fit.options;
  const saved = schemaOf(fit.state)?.response;
  const response = typeof formula === 'string' ? parseFormula(formula).response : saved && parseExpression(saved);
  if (response) return response;
  throw new TaulineError('bad-option', `The fit of the model "${fit.model}" has no formula with a response.`);
}

/** The scale `time` of the censored models undoes only a logarithm around the whole response. */
function undoLogarithm(whole: Expression): ResponseScale {
  const isCensored = whole.type === 'call' && CENSORED_RESPONSES.includes(whole.name);
  const time = (isCensored && peel(whole, {})?.inner) || whole;
  if (time.type !== 'call' || !/^log(2|10)?$/.test(time.name) || time.args.length > 1)
    return { response: deparse(time) };
  return scaleOf(deparse(time.args[0].value), [FUNCTIONS.get(time.name)!]);
}

/** @param predictOptions the model's own */
export function responseScale(fit: Fit, predictOptions: Settings = {}): ResponseScale {
  const whole = responseExpression(fit, predictOptions);
  return predictOptions.scale === 'time' ? undoLogarithm(whole) : undoResponse(whole, schemaOf(fit.state)?.states);
}

/** For a model that declares `scale` itself. */
export function scaleOfSchema({ response = '', states }: Schema, scale: 'model' | 'response' | 'time'): ResponseScale {
  if (scale === 'model') return { response };
  const whole = parseExpression(response);
  return scale === 'time' ? undoLogarithm(whole) : undoResponse(whole, states);
}

/** Undoes the transformations of a response, down to a column or an expression in several, such as `y / size`. */
export function undoResponse(whole: Expression, states: Readonly<Record<string, unknown>> = {}): ResponseScale {
  const refuse = (reason: string): never => {
    throw new TaulineError('bad-option', `Quantiles of "${deparse(whole)}" cannot be put on another scale: ${reason}.`);
  };
  const steps: Step[] = [];
  let falling = false;
  let node = whole;
  for (let peeled = peel(node, states); peeled; peeled = peel(node, states)) {
    steps.push(...peeled.steps);
    if (peeled.falling) falling = !falling;
    node = peeled.inner;
  }
  if (node.type !== 'name' && namesIn([node]).size < 2) refuse(`"${deparse(node)}" has no inverse that is known`);
  if (falling) refuse(`it falls as "${deparse(node)}" rises, which reverses the levels. Fit its negative`);
  return scaleOf(deparse(node), steps);
}

/** The quantiles and their limits on the response's scale, with standard errors by the delta method. */
export function onResponseScale(
  result: PredictionResult,
  { response, undo }: ResponseScale,
  warn: Warn,
): PredictionResult {
  if (!undo) return result;
  const { tau = [], quantiles = [], columns = {} } = result;
  const values = (each: Float64Array): Float64Array => each.map((value) => undo(value)[0]);
  const untouched: string[] = [];
  const convert = (name: string, column: Float64Array | Column): Float64Array | Column => {
    if (!(column instanceof Float64Array)) return column;
    if (QUANTILE_LIKE.test(name)) return values(column);
    const level = tau.findIndex((each) => name === `stdError${each}`);
    if (level >= 0) return column.map((error, i) => error * Math.abs(undo(quantiles[level][i])[1]));
    if (column.some((value) => value % 1)) untouched.push(`"${name}"`);
    return column;
  };
  const converted = Object.entries(columns).map(([name, column]) => [name, convert(name, column)]);
  if (untouched.length > 0)
    warn(
      'model-scale',
      `Only quantiles carry over to "${response}". Left on the model's scale: ${listSome(untouched)}.`,
    );
  const beyond = quantiles.reduce((count, each) => count + each.filter((value) => undo(value)[1] === 0).length, 0);
  if (beyond > 0)
    warn('outside-range', `Set ${counted(beyond, 'quantile')} to the end of the range that "${response}" can take.`);
  return { ...result, quantiles: quantiles.map(values), columns: Object.fromEntries(converted) };
}

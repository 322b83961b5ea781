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

/** Undoes one transformation: it gives the value before it, and the derivative of that. */
type Step = (value: number) => [value: number, slope: number];

export interface ResponseScale {
  /** The response once its transformations are undone. */
  readonly response: string;
  /** Absent if there is none. A value that no response can give maps to the nearest end of the range, with slope 0. */
  readonly undo?: Step;
}

/** The columns that are quantiles or their limits. */
const QUANTILE_LIKE = /^(lower|upper|adjusted|clipped)[\d.e-]*$/;

const CENSORED_RESPONSES = ['Surv', 'Curv'];

const exponential =
  (base: number): Step =>
  (value) => [base ** value, Math.log(base) * base ** value];

/** The inverse of y^power, for y above 0. */
const root =
  (power: number): Step =>
  (value) => {
    if (value <= 0) return [power > 0 ? 0 : Infinity, 0];
    return [value ** (1 / power), value ** (1 / power - 1) / power];
  };

/** The inverse of shift + factor·y. */
const affine =
  (factor: number, shift: number): Step =>
  (value) => [(value - shift) / factor, 1 / factor];

const INVERSES: ReadonlyMap<string, Step> = new Map<string, Step>([
  ['log', (value) => [Math.exp(value), Math.exp(value)]],
  ['log2', exponential(2)],
  ['log10', exponential(10)],
  ['log1p', (value) => [Math.expm1(value), Math.exp(value)]],
  ['sqrt', root(0.5)],
  ['exp', (value) => (value > 0 ? [Math.log(value), 1 / value] : [-Infinity, 0])],
  ['asinh', (value) => [Math.sinh(value), Math.cosh(value)]],
  ['qlogis', (value) => [1 / (1 + Math.exp(-value)), 0.5 / (1 + Math.cosh(value))]],
]);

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
    steps: [affine(factor, shift)],
    falling: factor < 0,
  });
  if (!Number.isFinite(constant)) return undefined;
  if (operator === '+') return linear(1, constant);
  if (operator === '-') return onRight ? linear(1, -constant) : linear(-1, constant);
  if (constant === 0) return undefined;
  if (operator === '*') return linear(constant, 0);
  if (operator === '/' && onRight) return linear(1 / constant, 0);
  if (operator === '/') return { inner, steps: [affine(constant, 0), root(-1)], falling: constant > 0 };
  return operator === '^' && onRight ? { inner, steps: [root(constant)], falling: constant < 0 } : undefined;
}

function peel(node: Expression, states: Readonly<Record<string, unknown>>): Peeled | undefined {
  if (node.type === 'group') return { inner: node.inner, steps: [] };
  if (node.type === 'binary') return peelOperator(node);
  if (node.type === 'unary' && node.operator === '-')
    return { inner: node.operand, steps: [affine(-1, 0)], falling: true };
  if (node.type !== 'call' || node.args.length === 0) return undefined;
  const named = node.args.find(({ name }) => name === 'time' || name === 'x' || name === 'y');
  const inner = (named ?? node.args.find(({ name }) => !name) ?? node.args[0]).value;
  if (node.name === 'I' || CENSORED_RESPONSES.includes(node.name)) return { inner, steps: [] };
  if (node.name === 'scale') {
    const { centre = NaN, divisor = NaN } = (states[deparse(node)] ?? {}) as Record<string, number>;
    return { inner, steps: [affine(1 / divisor, -centre / divisor)], falling: divisor < 0 };
  }
  if (node.name === 'log' && node.args.length === 2) {
    const base = constantOf(node.args.find(({ value }) => value !== inner)?.value);
    return base > 1 ? { inner, steps: [exponential(base)] } : undefined;
  }
  const inverse = INVERSES.get(node.name);
  return inverse && { inner, steps: [inverse] };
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
  return { response: deparse(time.args[0].value), undo: INVERSES.get(time.name) };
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
  const undo: Step = (start) => {
    let value = start;
    let slope = 1;
    for (const step of steps) {
      const [before, derivative] = step(value);
      value = before;
      slope *= derivative;
    }
    return [value, slope];
  };
  return { response: deparse(node), undo: steps.length > 0 ? undo : undefined };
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

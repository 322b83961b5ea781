// From a formula, starting values and data to a curve on the usable rows.
import { asNumbers, listSome, suggest, TaulineError } from '@tauline/core';
import type { CodedRows, DenseMatrix, Design, Frame, RunContext } from '@tauline/core';
import {
  deparse,
  label,
  NAMED_CONSTANTS,
  namesIn,
  numericResponse,
  parseExpression,
  parseWithResponse,
} from '@tauline/core/internal';
import { requireFinite, type Expression } from '@tauline/core/internal';
import { readCurve, type Curve } from './curve';
import { Evaluator } from './evaluator';
import { expandCurves, SELF_STARTING, selfStartOf } from './self-starting';

export interface Sample {
  readonly design: Design<DenseMatrix>;
  readonly evaluator: Evaluator;
  readonly y: Float64Array;
  readonly start: Float64Array;
}

interface Request {
  readonly formula: string;
  readonly start?: Readonly<Record<string, number>>;
  readonly weights?: string;
  readonly cluster?: string;
}

/** Each name must be a parameter or a column, and each parameter must be used. */
function checkNames(predictors: Expression, parameters: readonly string[], data: Frame): void {
  const names = [...namesIn([predictors])];
  const unknown = names.filter((name) => !parameters.includes(name) && !data.has(name) && !NAMED_CONSTANTS.has(name));
  if (parameters.length === 0) {
    const example = JSON.stringify(Object.fromEntries((unknown.length > 0 ? unknown : ['a']).map((name) => [name, 1])));
    const cure = `Give each parameter a value in "start", such as ${example}, or use a curve that finds its own: ${listSome(SELF_STARTING)}.`;
    throw new TaulineError('bad-start', `The formula has no starting values. ${cure}`);
  }
  if (unknown.length > 0) {
    const advice = suggest(unknown[0], [...parameters, ...data.names]);
    throw new TaulineError(
      'unknown-column',
      `"${unknown[0]}" is neither a column nor a parameter in "start". ${advice}`,
    );
  }
  const unused = parameters.find((name) => !names.includes(name));
  if (unused !== undefined)
    throw new TaulineError('bad-start', `"start" has "${unused}", which is not on the right of the formula.`);
}

/** A covariate as a term of an ordinary formula. A product with 1 turns a condition into numbers. */
function asTerm(text: string): string {
  const node = parseExpression(text);
  if (namesIn([node]).size === 0 || NAMED_CONSTANTS.has(text)) return '0';
  return node.type === 'name' ? text : `I(1 * (${text}))`;
}

/** The curve on some coded rows. */
export function evaluatorOn(curve: Curve, { evaluate, rows }: CodedRows): Evaluator {
  const covariates = curve.covariates.map((text) => {
    const name = label(parseExpression(text));
    return requireFinite(asNumbers(evaluate(text), name, rows.length), name, rows);
  });
  return new Evaluator(curve, covariates, rows.length);
}

export function readSample(data: Frame, { formula, start, weights, cluster }: Request, context: RunContext): Sample {
  const { response, predictors } = parseWithResponse(formula);
  const expanded = expandCurves(predictors);
  const selfStart = start ? undefined : selfStartOf(predictors);
  const parameters = selfStart?.parameters ?? Object.keys(start ?? {});
  checkNames(expanded, parameters, data);
  const curve = readCurve(expanded, parameters);

  // The design settles which rows are usable, and learns what new rows need. Its columns are not the curve's derivatives.
  const plain = `${deparse(response)} ~ ${['0', ...curve.covariates.map(asTerm)].join(' + ')}`;
  const design = context.design(data, { formula: plain, weights, cluster, response: 'any', keepAliased: true });
  const y = numericResponse(design);
  if (design.rowsUsed < parameters.length)
    throw new TaulineError('too-few-rows', `${parameters.length} parameters need more rows than ${design.rowsUsed}.`);
  const evaluator = evaluatorOn(curve, design);
  const found = start ? Float64Array.from(Object.values(start)) : selfStart?.find(evaluator, y);
  if (!found) throw new TaulineError('bad-start', `${deparse(predictors)} finds no start on these data. Give "start".`);
  return { design, evaluator, y, start: found };
}

// Two designs on the same rows, such as regressors and their instruments.
import { quoteName, TaulineError, type Context, type Design, type DesignRequest, type Frame } from '@tauline/core';
import { deparse, expandTerms, label, namesIn, parseExpression } from '@tauline/core/internal';
import { type Expression } from '@tauline/core/internal';
import type { DenseMatrix } from '@tauline/numeric';

export type DenseDesign = Design<DenseMatrix>;

/** A special term that gives no columns. Its arguments decide which rows are complete. */
const NEEDS = 'needs';

/** The terms with something else in the place of ".". */
export function replaceDot(node: Expression, replacement: () => Expression): Expression {
  const within = (part: Expression): Expression => replaceDot(part, replacement);
  if (node.type === 'name' && node.name === '.') return { type: 'group', inner: replacement() };
  if (node.type === 'group') return { ...node, inner: within(node.inner) };
  return node.type === 'binary' ? { ...node, left: within(node.left), right: within(node.right) } : node;
}

/** The sum of the columns that are neither in the response nor among some others. */
export function otherColumns(data: Frame, response: Expression, others: readonly (string | undefined)[]): Expression {
  const taken = namesIn([response]);
  const names = data.names.filter((name) => !taken.has(name) && !others.includes(name));
  return parseExpression(names.map(quoteName).join(' + ') || '1');
}

export function variablesOf(predictors: Expression): readonly Expression[] {
  return expandTerms({ predictors }, [], []).variables;
}

export interface Part {
  /** Without ".". */
  readonly predictors: Expression;
  readonly request?: Pick<DesignRequest, 'agreed' | 'keepAliased' | 'response'>;
}

/** The main design has the response. Both keep just the rows that are complete in the two. */
export function pairedDesigns(
  data: Frame,
  { response, main, side }: { response: Expression; main: Part; side: Part },
  shared: Pick<DesignRequest, 'weights' | 'cluster' | 'columns'>,
  context: Context,
): { main: DenseDesign; side: DenseDesign } {
  const variables = [main, side].flatMap(({ predictors }) => variablesOf(predictors).map(deparse));
  if (variables.includes(deparse(response)))
    throw new TaulineError('bad-formula', `"${label(response)}" is on both sides of the formula.`);
  const needs = `${NEEDS}(${[deparse(response), ...variables].join(', ')})`;
  const build = (left: string, { predictors, request }: Part): DenseDesign =>
    context.design(data, {
      ...shared,
      formula: `${left} ~ (${deparse(predictors)}) + ${needs}`,
      response: left ? 'numeric' : 'none',
      specials: [NEEDS],
      ...request,
    });
  return { main: build(deparse(response), main), side: build('', side) };
}

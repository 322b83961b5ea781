// The two populations of a decomposition: two groups of rows, or the same rows before and after a change.
import { asNumbers, counted, formulaColumns, refuseLag, refuseOption, suggest } from '@tauline/core';
import { TaulineError, type Column, type Context, type Frame, type Warn } from '@tauline/core';
import {
  asColumn,
  listQuoted,
  NAMED_CONSTANTS,
  parseExpression,
  parseWithResponse,
  requireFinite,
  splitOutsideBrackets,
} from '@tauline/core/internal';
import { column, columnBasis, extent, gather, mean, takeRows } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import { otherColumns, pairedDesigns, replaceDot, type DenseDesign } from '../designs';
import { readGroups } from '../two-groups';
import type { Comparison } from './estimate';

/** Rows outside the reference's range are warned of beyond this share, added to what chance would give. */
const MOST_OUTSIDE = 0.01;

interface Request {
  readonly formula: string;
  readonly weights?: string;
  readonly cluster?: string;
}

export interface Populations extends Pick<Comparison, 'reference' | 'other'> {
  /** The response on the indicator of the other group, if there is one. */
  readonly design: DenseDesign;
  /** The names of the covariates' columns. */
  readonly names: readonly string[];
  readonly labels: readonly string[];
}

/** The designs leave the response unread, since ties in it matter only if they remain given the covariates. */
function responseOf({ evaluate, schema: { response = '' }, rows }: DenseDesign): Float64Array {
  return requireFinite(asNumbers(evaluate(response), response, rows.length), response, rows);
}

export function readTwoGroups(
  data: Frame,
  request: Request & { readonly group: string; readonly reference?: string | number | boolean },
  context: Context,
): Populations {
  const { group: name } = request;
  const groups = readGroups(data, { ...request, name, option: 'group', response: 'any' }, context);
  const { design, covariates } = groups;
  const y = responseOf(design);
  const labels = groups.labels.map((label) => `${name} = ${label}`);
  const [reference, other] = groups.members.map((rows, k) => {
    const { cols } = covariates.x;
    if (rows.length > cols) return { x: takeRows(covariates.x, rows), y: gather(y, rows), rows };
    const problem = `${labels[k]} has ${counted(rows.length, 'row')} for ${counted(cols, 'coefficient')}`;
    throw new TaulineError('too-few-rows', `The group with ${problem}. Use fewer terms.`);
  });
  const lacking = columnBasis(reference.x).dependent.map(({ column: j }) => covariates.names[j]);
  if (lacking.length > 0)
    throw new TaulineError(
      'not-identified',
      `The reference group, with ${labels[0]}, does not determine ${listQuoted(lacking)}, so it cannot predict the other group's rows. ` +
        'Merge levels that it lacks, drop the term, or choose the other "reference".',
    );
  return { design, names: covariates.names, labels, reference, other };
}

/** The columns and expressions of `a = …; b = …`. */
function readChanges(text: string): { name: string; expression: string }[] {
  return splitOutsideBrackets(text.replace(/;\s*$/, ''), /;/).map((change) => {
    const [, left, expression] = /^\s*(`[^`]+`|[^=<>!]+)\s*=(?!=)([^]+)$/.exec(change) ?? [];
    const target = left === undefined ? undefined : parseExpression(left);
    if (target?.type === 'name') return { name: target.name, expression };
    return refuseOption('counterfactual', `must give columns new values, as in "age = age + 5", but has "${change}"`);
  });
}

export function readChanged(
  data: Frame,
  { formula, weights, cluster, counterfactual }: Request & { readonly counterfactual: string },
  context: Context,
): Populations {
  refuseLag(formula, '"counterfactual"');
  const changes = readChanges(counterfactual);
  const columns = changes.flatMap(({ expression }) => formulaColumns(`~ I(${expression})`));
  const { response, predictors } = parseWithResponse(formula);
  const side = { predictors: replaceDot(predictors, () => otherColumns(data, response, [weights, cluster])) };
  const main = { predictors: parseExpression('1'), request: { response: 'any' } } as const;
  const shared = { weights, cluster, columns: columns.filter((name) => data.has(name) || !NAMED_CONSTANTS.has(name)) };
  const { main: design, side: covariates } = pairedDesigns(data, { response, main, side }, shared, context);
  const { schema, names, x, rowsUsed } = covariates;

  const changed = changes.map(({ name, expression }): [string, Column] => {
    if (schema.inputs.includes(name)) return [name, asColumn(covariates.evaluate(expression), expression, rowsUsed)];
    return refuseOption('counterfactual', `changes "${name}", which is no covariate. ${suggest(name, schema.inputs)}`);
  });
  const coded = context.code(covariates.data.with(new Map(changed)), schema);
  if (coded.rows.length < rowsUsed)
    refuseOption('counterfactual', `gives no value in ${counted(rowsUsed - coded.rows.length, 'row')}`);
  const rows = sequence(rowsUsed);
  const reference = { x, y: responseOf(design), rows };
  return { design, names, labels: ['As observed', counterfactual], reference, other: { x: coded.x, rows } };
}

/** Warns if the reference's fit is read at many rows unlike its own. */
export function warnOfExtrapolation({ reference, other, names }: Populations, weights: Float64Array, warn: Warn): void {
  const isOutside = new Float64Array(other.x.rows);
  const culprits = names.filter((_, j) => {
    const [least, most] = extent(column(reference.x, j));
    const own = column(other.x, j).map((value) => Number(value < least || value > most));
    for (let i = 0; i < own.length; i++) isOutside[i] ||= own[i];
    return own.includes(1);
  });
  const share = mean(isOutside, gather(weights, other.rows));
  // A further row of the same population lies outside the range of n others with the chance 2 / (n + 1).
  const byChance = (2 * culprits.length) / (reference.x.rows + 1);
  if (share > MOST_OUTSIDE + 2 * byChance)
    warn(
      'extrapolation',
      `${Math.round(100 * share)}% of the counterfactual rows lie outside the reference's range of ${listQuoted(culprits)}, ` +
        'so the composition effect rests on extrapolation. Keep to the common range with "subset".',
    );
}

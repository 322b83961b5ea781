// Reads `y ~ d + x | z + x` into endogenous columns d, controls x and instruments z.
import { counted, TaulineError, type Context, type Frame } from '@tauline/core';
import { listQuoted, parseWithResponse, splitOutsideBrackets, type Expression } from '@tauline/core/internal';
import { dependenceColumns, type DependenceOptions } from '@tauline/inference/internal';
import { columnBasis, range, takeColumns, type DenseMatrix } from '@tauline/numeric';
import { sideBySide } from '@tauline/numeric/internal';
import { otherColumns, pairedDesigns, replaceDot, type DenseDesign } from '../designs';

export interface Equation {
  readonly design: DenseDesign;
  /** The positions in the design of the endogenous columns, and of the controls. */
  readonly endogenous: readonly number[];
  readonly controls: readonly number[];
  /** The controls, and then the instruments that are no regressors. */
  readonly exogenous: DenseMatrix;
}

function isBar(node: Expression): node is Expression & { type: 'binary' } {
  return node.type === 'binary' && node.operator === '|';
}

function joined(left: Expression, right: Expression): Expression {
  return { type: 'binary', operator: '+', left, right: { type: 'group', inner: right } };
}

/** The two sides of the bar. Three parts stand for `controls | endogenous | instruments`. */
function splitAtBar(predictors: Expression): { regressors: Expression; instruments: Expression } {
  if (!isBar(predictors) || (isBar(predictors.left) && isBar(predictors.left.left)))
    throw new TaulineError(
      'bad-formula',
      'The formula needs its instruments after a bar, as in "y ~ d + x | z + x". There d is endogenous, z is its instrument, and the control x stands on both sides.',
    );
  const { left, right } = predictors;
  if (!isBar(left)) return { regressors: left, instruments: right };
  return { regressors: joined(left.left, left.right), instruments: joined(left.left, right) };
}

/** A column's name, whichever way round its interaction is written. */
function keyOf(name: string): string {
  return splitOutsideBrackets(name, /:/).sort().join(':');
}

export function readEquation(
  data: Frame,
  options: DependenceOptions & { readonly formula: string; readonly weights?: string },
  context: Context,
): Equation {
  const { weights, cluster } = options;
  const columns = dependenceColumns(options);
  const { response, predictors } = parseWithResponse(options.formula);
  const parts = splitAtBar(predictors);
  const regressors = replaceDot(parts.regressors, () => otherColumns(data, response, [weights, cluster, ...columns]));
  const side = { predictors: replaceDot(parts.instruments, () => regressors), request: { keepAliased: true } };
  const main = { predictors: regressors };
  const designs = pairedDesigns(data, { response, main, side }, { weights, cluster, columns }, context);
  const design = designs.main;

  const listed = new Set(['(Intercept)', ...designs.side.names].map(keyOf));
  const controls = range(design.x.cols).filter((j) => listed.has(keyOf(design.names[j])));
  const endogenous = range(design.x.cols).filter((j) => !controls.includes(j));
  if (endogenous.length === 0)
    throw new TaulineError(
      'bad-formula',
      'No regressor is endogenous. Leave the endogenous ones out of the part after the bar, or use the model "linear".',
    );
  const candidates = sideBySide([takeColumns(design.x, controls), designs.side.x]);
  const { kept } = columnBasis(candidates);
  const regressorKeys = new Set(design.schema.names.map(keyOf));
  const idle = designs.side.names.filter(
    (name, j) => !kept.includes(controls.length + j) && !regressorKeys.has(keyOf(name)) && name !== '(Intercept)',
  );
  const redundancy = `The controls and earlier instruments already determine ${listQuoted(idle)}.`;
  const count = kept.length - controls.length;
  if (count < endogenous.length) {
    const names = listQuoted(endogenous.map((j) => design.names[j]));
    const shortage = `The formula has ${counted(count, 'instrument')} for ${counted(endogenous.length, 'endogenous column')} (${names}).`;
    const cure = idle.length > 0 ? redundancy : 'Repeat each control after the bar, as in "y ~ d + x | z + x".';
    throw new TaulineError('not-identified', `${shortage} ${cure} Each endogenous column needs an instrument.`);
  }
  if (design.rowsUsed <= kept.length)
    throw new TaulineError(
      'too-few-rows',
      `There are only ${counted(design.rowsUsed, 'row')} for ${kept.length} controls and instruments. Use fewer terms.`,
    );
  if (idle.length > 0) context.warn('aliased', `${redundancy} The fit is that of the remaining instruments.`);
  return { design, endogenous, controls, exogenous: takeColumns(candidates, kept) };
}

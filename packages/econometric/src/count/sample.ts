import { counted, refuseLag, TaulineError, type Design, type Frame, type RunContext } from '@tauline/core';
import type { CountForm } from '@tauline/distributions';
import { rowWeights } from '@tauline/likelihood';
import type { DenseMatrix } from '@tauline/numeric';
import { incompleteColumns } from '../side-formulas';
import type { CountOptions } from './options';

export type Dense = Design<DenseMatrix>;

/** The counts, with the design of each predictor that has regressors. */
export interface CountSample extends ReturnType<typeof rowWeights> {
  readonly y: Float64Array;
  readonly form: CountForm;
  readonly design: Dense;
  readonly dispersion?: Dense;
  readonly zero?: Dense;
}

/** The design of the mean, on the rows that every formula can use and whose count is not negative. */
function meanDesign(data: Frame, options: CountOptions, context: RunContext): Dense {
  const { formula, weights, cluster, referenceLevel, zeroFormula, dispersionFormula, frequency } = options;
  const incomplete = incompleteColumns(data, { zeroFormula, dispersionFormula });
  const columns = [...incomplete, ...(frequency ? [frequency] : [])];
  const design = context.design(data, { formula, weights, cluster, referenceLevel, offset: 'keep', columns });
  const negative = design.y.filter((value) => value < 0).length;
  if (negative === design.rowsUsed || design.y.every((value) => value < 0.5))
    throw new TaulineError('no-events', `"${design.schema.response}" has no count above 0.`);
  if (negative === 0) return design;
  refuseLag(formula, 'negative counts, whose rows are left out');
  context.warn('rows-dropped', `Left out ${counted(negative, 'row')} with a negative count.`);
  const kept = design.rows.filter((_, i) => design.y[i] >= 0);
  const narrowed = meanDesign(data.take(kept), options, context);
  return { ...narrowed, rows: narrowed.rows.map((k) => kept[k]) };
}

export function readCounts(data: Frame, options: CountOptions, context: RunContext): CountSample {
  const { family, referenceLevel, dispersionFormula = '~ 1', zeroFormula } = options;
  const design = meanDesign(data, options, context);
  const y = design.y.map(Math.round);
  const rounded = design.y.filter((value, i) => value !== y[i]).length;
  if (rounded > 0) context.warn('counts-rounded', `Rounded the count to a whole number in ${counted(rounded, 'row')}.`);
  const side = (formula: string): Dense =>
    context.design(data.take(design.rows), { formula, response: 'none', offset: 'keep', referenceLevel });
  const dispersion = family === 'cmp' ? side(dispersionFormula) : undefined;
  const zero = zeroFormula ? side(zeroFormula) : undefined;
  const form = { family, cmpForm: dispersion && options.cmpForm, zeroLink: zero && options.zeroLink };
  return { y, form, design, dispersion, zero, ...rowWeights(design, options) };
}

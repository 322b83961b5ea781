import {
  counted,
  dropUnusedLevels,
  Frame,
  refuseLag,
  TaulineError,
  type Context,
  type Design,
  type FactorColumn,
  type Value,
} from '@tauline/core';
import { isDistant } from '@tauline/likelihood/internal';
import { column, takeColumns, type DenseMatrix } from '@tauline/numeric';
import { incompleteColumns } from '../side-formulas';
import { limitColumns, readLimits } from './limits';
import { isDiscrete, setsScale, type LimitedOptions } from './options';

type Dense = Design<DenseMatrix>;

/** The design of the location, on the rows that every formula can use and that lie within the truncation. */
export function locationDesign(data: Frame, options: LimitedOptions, context: Context): Dense {
  const { formula, weights, referenceLevel, varianceFormula, frequency } = options;
  const design = context.design(data, {
    formula,
    weights,
    referenceLevel,
    offset: 'keep',
    response: isDiscrete(options.family) ? 'any' : 'numeric',
    columns: [...incompleteColumns(data, { varianceFormula }), ...(frequency ? [frequency] : [])],
    exclude: limitColumns(options),
  });
  if (design.x.cols === 0) throw new TaulineError('bad-formula', 'The formula needs an intercept or a regressor.');
  if (options.leftTruncation === undefined && options.rightTruncation === undefined) return design;
  const { leftTruncation, rightTruncation } = readLimits(options, data, design.rows);
  const kept = design.rows.filter((_, i) => design.y[i] > leftTruncation(i) && design.y[i] <= rightTruncation(i));
  if (kept.length === design.rowsUsed) return design;
  if (kept.length === 0)
    throw new TaulineError('bad-limits', `No value of "${design.schema.response}" lies within the truncation.`);
  refuseLag(formula, 'rows outside the truncation');
  context.warn('rows-dropped', `Left out ${counted(design.rowsUsed - kept.length, 'row')} outside the truncation.`);
  const narrowed = locationDesign(data.take(kept), options, context);
  return { ...narrowed, rows: narrowed.rows.map((k) => kept[k]) };
}

/** The regressors of the variance. They have no intercept, but their factors are coded as if they had. */
export function varianceDesign(
  data: Frame,
  formula: string,
  { referenceLevel, varianceForm }: LimitedOptions,
  context: Context,
): Pick<Dense, 'x' | 'names' | 'schema'> {
  const { x, names, schema, rowsDropped } = context.design(data, { formula, response: 'none', referenceLevel });
  const skip = Number(schema.intercept);
  if (x.cols === skip) throw new TaulineError('bad-formula', '"varianceFormula" needs a regressor that varies.');
  if (rowsDropped > 0)
    throw new TaulineError('bad-formula', `"varianceFormula" has no value in ${counted(rowsDropped, 'row')}.`);
  const distant = names.find((_, j) => j >= skip && isDistant(column(x, j)));
  if (distant && !setsScale(varianceForm))
    context.warn(
      'distant-regressor',
      `"${distant}" is far from 0 for its range, so in "varianceFormula" it acts nearly as a constant, and the search may stall. Centre it.`,
    );
  return {
    x: takeColumns(x, [...names.keys()].slice(skip)),
    names: names.slice(skip),
    schema: { ...schema, kept: schema.kept.slice(skip) },
  };
}

export function asLevels(value: Value | undefined, name: string): FactorColumn {
  if (!value || value.kind === 'matrix' || value.kind === 'constant')
    throw new TaulineError('bad-response', `"${name}" must have one value for each row.`);
  if (value.kind !== 'factor' && value.values.some((each) => Math.abs(each) === Infinity))
    throw new TaulineError('bad-response', `"${name}" holds an infinite value.`);
  return dropUnusedLevels(Frame.from({ value }).factor('value'));
}

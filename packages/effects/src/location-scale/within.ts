// The within transformation of a panel.
import { ALIAS_TOLERANCE } from '@tauline/core/internal';
import { dot, gather, product, takeRows, type DenseMatrix } from '@tauline/numeric';
import { centred, columnsOf, groupSums, mapColumns, qrRegression, sideBySide, times } from '@tauline/numeric/internal';
import type { Groups } from '@tauline/numeric/internal';

export interface Panel {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly weights: Float64Array;
  readonly units: Groups;
}

/** Some rows of a panel, less the means of their units. A weight that is drawn for a whole unit leaves those means alone. */
export interface Within {
  /** The positions of the rows in the panel. A unit with only one is left out. */
  readonly rows: Int32Array;
  readonly units: Groups;
  readonly y: Float64Array;
  /** The covariates in orthonormal columns, and the matrix that turns their coefficients into those of x. */
  readonly z: DenseMatrix;
  readonly back: DenseMatrix;
  /** The columns of x that vary within units, apart from earlier ones. The others get coefficients of 0. */
  readonly kept: readonly number[];
}

/** For each unit, the weighted mean of its values. */
export function unitMeans(units: Groups, values: Float64Array, weights: Float64Array): Float64Array {
  const totals = groupSums(units, weights);
  return groupSums(units, times(values, weights)).map((total, unit) => total / totals[unit]);
}

export function lessUnitMeans(units: Groups, values: Float64Array, weights: Float64Array): Float64Array {
  const means = unitMeans(units, values, weights);
  const deviations = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) deviations[i] = values[i] - means[units.codes[i]];
  return deviations;
}

export function within(panel: Panel, chosen: Int32Array): Within {
  const unitsOf = (some: Int32Array): Groups => ({
    codes: some.map((i) => panel.units.codes[i]),
    levels: { length: panel.units.levels.length },
  });
  const sizes = groupSums(unitsOf(chosen));
  const rows = chosen.filter((i) => sizes[panel.units.codes[i]] > 1);
  const units = unitsOf(rows);
  const weights = gather(panel.weights, rows);
  // Centring first leaves a constant column exactly 0, and keeps the digits of one that is far from 0.
  const spreads = mapColumns(takeRows(panel.x, rows), (values) => centred(values.map((value) => value - values[0])));
  const x = mapColumns(spreads, (values) => lessUnitMeans(units, values, weights));
  const y = lessUnitMeans(units, gather(panel.y, rows), weights);
  const floors = columnsOf(spreads).map((values) => ALIAS_TOLERANCE * Math.sqrt(dot(values, values)));
  const { kept, factor: back } = qrRegression(sideBySide([x, { rows: y.length, cols: 1, data: y }]), floors);
  return { rows, units, y, z: product(x, back), back, kept };
}

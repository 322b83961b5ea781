import { counted, type Context, type Frame, type PredictionResult, type Schema, warnOfCrossing } from '@tauline/core';
import { column, multiply, takeColumns } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';
import { gradientOn } from './bands';
import { interpolate, type Mesh } from './mesh';
import type { Piece } from './programme';
import { applyStencil } from './stencil';

export interface VariationState {
  /** That of the formula with each smooth's covariate in its place. */
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly linearColumns: readonly number[];
  readonly smooths: readonly { readonly label: string; readonly columns: readonly number[] }[];
  readonly levels: readonly { readonly beta: Float64Array; readonly pieces: readonly Piece[] }[];
  /** The meshes at whose vertices the uncertainty is given, if there is one. */
  readonly errorMeshes?: readonly Mesh[];
}

export function predictVariation(
  state: VariationState,
  data: Frame,
  _options: object,
  context: Context,
): PredictionResult {
  const { schema, tau, smooths, levels, errorMeshes } = state;
  const { x, rows } = context.code(data, schema);
  const linear = takeColumns(x, state.linearColumns);
  const covariates = smooths.map(({ columns }) => columns.map((j) => column(x, j)));
  const effects = levels.map(({ pieces }) =>
    pieces.map(({ mesh, values }, term) => applyStencil(interpolate(mesh, covariates[term]), values)),
  );
  smooths.forEach(({ label }, term) => {
    const { mesh } = levels[0].pieces[term];
    const [values] = covariates[term];
    const isOutside = (i: number): boolean =>
      'knots' in mesh
        ? values[i] < mesh.knots[0] || values[i] > mesh.knots[mesh.knots.length - 1]
        : Number.isNaN(effects[0][term][i]);
    const outside = rows.filter((_, i) => isOutside(i));
    if (outside.length === 0) return;
    const where = `${counted(outside.length, 'row')}, first in row ${outside[0] + 1}`;
    if ('knots' in mesh)
      context.warn('extrapolation', `${label} is continued as a straight line beyond the data in ${where}.`);
    else context.warn('not-estimable', `${label} has no value outside the hull of the data, as in ${where}.`);
  });
  const quantiles = levels.map(({ beta }, k) =>
    effects[k].reduce((total, effect) => plus(total, effect), multiply(linear, beta)),
  );
  warnOfCrossing(tau, quantiles, rows, context.warn, 'Predict with "sort".');
  const gradients: PredictionResult['gradients'] = () => {
    const gradient = errorMeshes && gradientOn(errorMeshes, linear, covariates);
    return Object.fromEntries(tau.map((level) => [`q${level}`, gradient]));
  };
  return { tau, rows, quantiles, gradients };
}

import { counted, warnOfCrossing } from '@tauline/core';
import type { Context, Frame, OptionValues, PredictionResult } from '@tauline/core';
import { flag } from '@tauline/core/internal';
import { column, type DenseMatrix } from '@tauline/numeric';
import { splineAt } from '@tauline/numeric/internal';
import { coefficientCurves, type Curves } from './estimate';
import { inverseBoxCox } from './power';
import { codeSeries, type SeriesState } from './series';

export interface TrajectoryState extends SeriesState {
  readonly degree: number;
  readonly transformed: boolean;
  readonly unit: number;
  /** Which columns of the design hold only 0 and 1. */
  readonly dummies: readonly boolean[];
  readonly levels: readonly Curves[];
}

export const predictOptions = {
  effects: flag(false).help("Add each term's marginal effect on each quantile: a slope, or a difference for a dummy."),
};

/** One level's quantiles, and the marginal effect of any column on them. */
export function evaluate(
  { degree, transformed, unit, dummies, shift }: TrajectoryState,
  level: Curves,
  x: DenseMatrix,
  t: Float64Array,
): { quantiles: Float64Array; effect(j: number): Float64Array } {
  const slopes = coefficientCurves(level, degree, t);
  const index = t.map((_, i) => slopes.reduce((total, slope, j) => total + slope[i] * x.data[j * x.rows + i], 0));
  const powers = t.map((at) => splineAt(level.power, at));
  const back = (value: number, i: number): number => (transformed ? unit * inverseBoxCox(value, powers[i]) : value);
  return {
    quantiles: index.map((value, i) => back(value, i) - shift),
    effect: (j) =>
      column(x, j).map((own, i) => {
        const slope = slopes[j][i];
        if (dummies[j]) return back(index[i] + (1 - own) * slope, i) - back(index[i] - own * slope, i);
        return transformed ? slope * unit * (back(index[i], i) / unit) ** (1 - powers[i]) : slope;
      }),
  };
}

export function predict(
  state: TrajectoryState,
  data: Frame,
  { effects }: OptionValues<typeof predictOptions>,
  context: Context,
): PredictionResult {
  const { tau, schema, transformed, shift } = state;
  const { x, t, rows } = codeSeries(state, data, context);
  const fits = state.levels.map((level) => evaluate(state, level, x, t));
  const quantiles = fits.map((fit) => fit.quantiles);
  const lost = rows.filter((_, i) => transformed && quantiles.some(({ [i]: at }) => at === -shift || at === Infinity));
  if (lost.length > 0)
    context.warn(
      'outside-range',
      `In ${counted(lost.length, 'row')}, first row ${lost[0] + 1}, the transformation has no inverse, so the quantile is its limit (${0 - shift} or infinity).`,
    );

  warnOfCrossing(tau, quantiles, rows, context.warn);
  const columns = (effects ? fits : []).flatMap((fit, k) =>
    schema.kept.slice(1).map((position, j) => [`effect${tau[k]}:${schema.names[position]}`, fit.effect(j + 1)]),
  );
  return { tau, rows, quantiles, columns: Object.fromEntries(columns) };
}

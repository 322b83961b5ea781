import { coefficientChart, Frame } from '@tauline/core';
import type { Chart, Coefficient, Context, Fit, Mark, Views } from '@tauline/core';
import { finish, numbersOf } from '@tauline/core/internal';
import { toTime } from '@tauline/survival';
import { methodOf, type Options } from './options';
import { estimate, makePlan, mirrored } from './plan';
import type { CensoredState } from './predict';
import { prepare } from './prepare';

function pathChart({ state, tables, coefficients, options }: Fit<CensoredState>): Chart {
  const { schema, path, sign, interpolation } = state;
  const line = schema.kept.flatMap((position, j) =>
    path.levels.map((level, k) => ({
      tau: mirrored(level, sign),
      term: schema.names[position],
      estimate: sign * path.coefficients[k][j],
    })),
  );
  const band = (tables.bands?.toRows() ?? []) as Coefficient[];
  const more = (panel: string): Mark[] => {
    if (panel === '(Intercept)') return [];
    const cox = tables.coxEffect?.toRows().filter(({ term }) => term === panel);
    if (!cox) return [];
    return [
      { type: 'line', panel, series: 'Cox model', dashed: true, x: numbersOf(cox, 'tau'), y: numbersOf(cox, 'effect') },
    ];
  };
  const title = `Coefficients for ${schema.response} (${methodOf(options as Options)})`;
  return coefficientChart(coefficients, { title, path: { line, band, step: interpolation === 'step' }, more });
}

function survivalChart({ state, tables }: Fit<CensoredState>): Chart {
  const x = tables.path
    .numbers('meanQuantile')
    .map((value) => toTime(value, state.scale))
    .sort();
  const y = tables.path.numbers('tau').map((level) => 1 - level);
  return {
    title: 'Survival at the mean covariates',
    x: { label: 'Time' },
    y: { label: 'Survival', domain: [0, 1] },
    marks: [{ type: 'line', x, y, step: true }],
  };
}

/** The rows are not saved with a fit, so this fits them again. */
function rowTable(data: Frame, options: Options, context: Context): Frame {
  const prepared = prepare(data, options, context);
  const { sample, rows, sign } = prepared;
  const row = Float64Array.from(rows, (i) => i + 1);
  if (options.recurrent)
    return Frame.from({ row, response: sample.y, event: Float64Array.from(sample.event), weight: sample.weights });
  const { byRow = sample.weights } = finish(estimate(sample, makePlan(prepared, options, 0), context.runtime));
  if (methodOf(options) === 'ipcw') return Frame.from({ row, weight: byRow });
  const status = Array.from(byRow, (level, i) => {
    if (sample.event[i]) return 'event';
    if (Number.isNaN(level)) return 'never-crossed';
    return level < 0 ? 'dropped' : 'crossed';
  });
  return Frame.from({ row, status, crossedAt: byRow.map((level) => (level >= 0 ? mirrored(level, sign) : NaN)) });
}

export function views(fit: Fit<CensoredState>, data: Frame | undefined, context: Context): Views {
  const options = fit.options as Options;
  const hasRows = options.recurrent || ['portnoy', 'ipcw'].includes(methodOf(options));
  const hasCurve = fit.state.interpolation !== 'none' && fit.tables.path;
  return {
    charts: { coefficients: () => pathChart(fit), ...(hasCurve && { survival: () => survivalChart(fit) }) },
    rowTables: data && hasRows ? { rows: () => rowTable(data, options, context) } : {},
  };
}

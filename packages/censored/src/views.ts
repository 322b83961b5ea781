import { Frame, type Chart, type Context, type Fit, type Mark, type Views } from '@tauline/core';
import { methodOf, type Options } from './options';
import { estimate, makePlan, mirrored } from './plan';
import type { CensoredState } from './predict';
import { prepare } from './prepare';
import { toTime } from './response';
import { finish } from './sample';

/** The values of a long table's column in the rows of one term. */
function ofTerm(table: Frame, term: string, name: string): Float64Array {
  const { codes, levels } = table.factor('term');
  return table.numbers(name).filter((_, i) => levels[codes[i]] === term);
}

function coefficientChart({ state, tables, coefficients, options }: Fit<CensoredState>): Chart {
  const { schema, path, sign, interpolation } = state;
  const x = path.levels.map((level) => mirrored(level, sign));
  const marks = schema.kept.flatMap((position, j): Mark[] => {
    const panel = schema.names[position];
    const rows = coefficients.filter(({ term, estimate: value }) => term === panel && value !== null);
    const { bands, coxEffect } = tables;
    const [tau, lower, upper] = ['tau', 'lower', 'upper'].map((name) =>
      bands ? ofTerm(bands, panel, name) : new Float64Array(),
    );
    const y = path.coefficients.map((b) => sign * b[j]);
    const layers: Mark[] = [
      tau.length > 1
        ? { type: 'band', panel, x: tau, lower, upper }
        : { type: 'segments', panel, x: tau, xEnd: tau, y: lower, yEnd: upper },
      { type: 'line', panel, x, y, step: interpolation === 'step', series: coxEffect && 'Quantile regression' },
      { type: 'points', panel, x: rows.map((row) => row.tau ?? NaN), y: rows.map((row) => row.estimate ?? NaN) },
    ];
    if (schema.intercept && j === 0) return layers;
    layers.push({ type: 'rules', panel, y: [0], dashed: true });
    if (coxEffect)
      layers.push({
        type: 'line',
        panel,
        series: 'Cox model',
        dashed: true,
        x: ofTerm(coxEffect, panel, 'tau'),
        y: ofTerm(coxEffect, panel, 'effect'),
      });
    return layers;
  });
  return {
    title: `Censored quantile regression (${methodOf(options as Options)}): ${schema.response}`,
    x: { label: 'Quantile level' },
    y: { label: 'Coefficient' },
    shared: 'x',
    marks,
  };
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
  const status = Array.from(byRow, (level, i) =>
    sample.event[i] ? 'event' : level < 0 ? 'dropped' : level >= 0 ? 'crossed' : 'never-crossed',
  );
  return Frame.from({ row, status, crossedAt: byRow.map((level) => (level >= 0 ? mirrored(level, sign) : NaN)) });
}

export function views(fit: Fit<CensoredState>, data: Frame | undefined, context: Context): Views {
  const options = fit.options as Options;
  const hasRows = options.recurrent || ['portnoy', 'ipcw'].includes(methodOf(options));
  const hasCurve = fit.state.interpolation !== 'none' && fit.tables.path;
  return {
    charts: { coefficients: () => coefficientChart(fit), ...(hasCurve && { survival: () => survivalChart(fit) }) },
    rowTables: data && hasRows ? { rows: () => rowTable(data, options, context) } : {},
  };
}

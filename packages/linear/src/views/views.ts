import { TaulineError, type Chart, type Context, type Fit, type Frame, type Views } from '@tauline/core';
import type { ViewOptions } from '../options';
import { buildDesign, Regression } from '../regression';
import type { LinearState } from '../state';
import { continuousColumns } from '../tables';
import { Diagnostics } from './diagnostics';
import { fitChart, processChart } from './fit-charts';
import { diagnosticsChart, histogramChart, leverageChart, qqChart } from './residual-charts';
import { rowTables } from './row-tables';

export function linearViews(fit: Fit<LinearState>, data: Frame | undefined, context: Context): Views {
  const { state } = fit;
  const { schema } = state;
  const options = fit.options as ViewOptions;
  if (!data) return { charts: { process: () => processChart(fit, undefined, options) } };

  let diagnostics: Diagnostics | undefined;
  const diagnose = (): Diagnostics => {
    if (diagnostics) return diagnostics;
    const design = buildDesign(data, options, context);
    if (design.rowsUsed !== fit.rowsUsed || String(design.names) !== String(schema.kept.map((at) => schema.names[at])))
      throw new TaulineError('bad-data', 'These are not the data that the fit was made from.');
    return (diagnostics = new Diagnostics(new Regression(design), state, options, fit.seed, context.warn));
  };
  const isCurve =
    schema.inputs.length === 1 &&
    data.column(schema.inputs[0]).kind !== 'factor' &&
    schema.variables.every(({ kind, text }) => kind !== 'factor' && !text.includes('lag('));
  const charts: Record<string, () => Chart> = {
    ...(isCurve && { fit: () => fitChart(fit, diagnose().regression, options, context) }),
    process: () => processChart(fit, diagnose().regression, options),
    diagnostics: () => diagnosticsChart(diagnose(), data),
    ...(continuousColumns(schema).length > 0 && { leverage: () => leverageChart(diagnose(), data) }),
    histogram: () => histogramChart(diagnose()),
    qq: () => qqChart(diagnose()),
  };
  return { charts, rowTables: rowTables(data, diagnose, fit.estimates) };
}

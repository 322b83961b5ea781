import { Frame, type Chart, type Context, type Fit, type Mark, type Views } from '@tauline/core';
import { alongColumn, chartByLevel, columnGrid, fittedTable } from '@tauline/core/internal';
import { column, type DenseMatrix } from '@tauline/numeric';
import { unstandardise } from '@tauline/numeric/internal';
import { codePoints } from './coding';
import { curvesAt, type State } from './state';

const MOST_PANELS = 12;
const CURVE_POINTS = 200;

type Observed = { x: DenseMatrix; y: Float64Array; rows: Int32Array };

/** The curves along each of the first columns, with the others at their medians. */
function curveChart(state: State, observed?: Observed): Chart {
  const { columns, schema, items } = state.coding;
  const alone = columns.length === 1;
  const medians = columns.map(({ range }) => range[1]);
  const middle = state.tau.length >> 1;
  const fitted = observed && !alone ? curvesAt(state, observed.x)[middle] : undefined;
  const marks = columns.slice(0, MOST_PANELS).flatMap((scaling, j): Mark[] => {
    const panel = alone ? undefined : schema.names[j + 1];
    const along = (values: Float64Array): Float64Array[] => curvesAt(state, alongColumn(medians, j, values));
    const [least, , most] = scaling.range;
    const even = columnGrid(schema, j + 1, least, most, CURVE_POINTS);
    const grid = items && j === 0 ? even.map(Math.round) : even;
    const lines = along(grid).map((y, l): Mark => ({
      type: 'line',
      panel,
      series: String(state.tau[l]),
      x: unstandardise(grid, scaling),
      y,
    }));
    if (!observed) return lines;
    const own = column(observed.x, j);
    const y = fitted ? along(own)[middle].map((value, i) => value + observed.y[i] - fitted[i]) : observed.y;
    return [{ type: 'points', label: 'Observed', panel, x: unstandardise(own, scaling), y }, ...lines];
  });
  const title = alone ? 'Kernel quantile curves' : 'Kernel quantile curves at the medians of the other covariates';
  const response = `${schema.response}${fitted ? ' (partial residual)' : ''}`;
  return chartByLevel(title, alone ? schema.names[1] : 'Covariate', response, marks, 'y');
}

/** The held-out loss by cost and bandwidth, or by cost and γ at the chosen bandwidth. */
function tuningChart(table: Frame): Chart {
  const all = table.toRows();
  const axis = new Set(all.map(({ gamma }) => gamma)).size > 1 ? 'gamma' : 'bandwidth';
  const rows = all
    .filter(({ bandwidth }) => axis === 'bandwidth' || bandwidth === all.find(({ chosen }) => chosen)?.bandwidth)
    .sort((a, b) => Number(a.C) - Number(b.C) || Number(a[axis] ?? 0) - Number(b[axis] ?? 0));
  const names = (list: typeof rows, key: string): string[] =>
    list.map((row) => (row[key] === undefined ? 'none' : String(Number(Number(row[key]).toPrecision(3)))));
  const marks = [...new Set(rows.map(({ tau }) => tau))].flatMap((level): Mark[] => {
    const own = rows.filter(({ tau }) => tau === level);
    const best = own.filter(({ chosen }) => chosen);
    const panel = level === undefined ? undefined : `τ = ${level}`;
    // Capped, so that a few wild fits do not flatten the colours of the rest.
    const value = own.map(({ loss }) => Math.min(2, Number(loss) / Number(best[0].loss) || 1));
    return [
      { type: 'heatmap', panel, x: names(own, 'C'), y: names(own, axis), value },
      { type: 'points', panel, x: names(best, 'C'), y: names(best, axis), series: 'chosen' },
    ];
  });
  return { title: 'Held-out loss over its minimum, up to 2', x: { label: 'C' }, y: { label: axis }, marks };
}

export function views({ state, tables, options }: Fit<State>, data: Frame | undefined, context: Context): Views {
  const observe = (source: Frame): Observed => {
    const [formula, weights, cluster] = [options.formula, options.weights, options.cluster] as string[];
    const design = context.design(source, { formula, weights, cluster, keepAliased: true });
    return { x: codePoints(source, state.coding, context, design.rows).x, y: design.y, rows: design.rows };
  };
  const rowTable = (source: Frame): Frame => {
    const observed = observe(source);
    const duals = state.unsaved?.duals;
    return fittedTable(observed, state.tau, curvesAt(state, observed.x), (l) => duals && { dual: duals[l] });
  };
  const evaluable = state.parts[0].kernel.kind !== 'function' || state.unsaved?.call;
  return {
    charts: {
      ...(evaluable && { curves: () => curveChart(state, data && observe(data)) }),
      ...(tables.tuning && { tuning: () => tuningChart(tables.tuning) }),
    },
    rowTables: evaluable && data ? { fitted: () => rowTable(data) } : {},
  };
}

import { coefficientChart, Frame, type Chart, type Context, type Fit, type Mark, type Views } from '@tauline/core';
import { bandedLine, chartByLevel, codeObserved, labelled, limitsOf, spreadPositions } from '@tauline/core/internal';
import { column, extent, mean, multiply, takeColumns, zeros, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, difference, distinct, evenly, filled, mapColumns, plus } from '@tauline/numeric/internal';
import { gradientOn } from './bands';
import { coordinatesOf, interpolate } from './mesh';
import type { VariationState } from './predict';
import { applyStencil } from './stencil';

const GRID = 101;
const SURFACE_GRID = 40;
const MOST_CURVES = 11;
const MOST_SURFACES = 6;
/** With more levels than this, bands would hide the curves. */
const MOST_BANDS = 3;

type VariationFit = Fit<VariationState>;

interface Observed {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
}

function effectOf({ state }: VariationFit, level: number, term: number, x: DenseMatrix): Float64Array {
  const { mesh, values } = state.levels[level].pieces[term];
  return applyStencil(
    interpolate(
      mesh,
      state.smooths[term].columns.map((j) => column(x, j)),
    ),
    values,
  );
}

function fittedAt(fit: VariationFit, level: number, x: DenseMatrix): Float64Array {
  const { smooths, levels, linearColumns } = fit.state;
  const linear = multiply(takeColumns(x, linearColumns), levels[level].beta);
  return smooths.reduce((total, _, term) => plus(total, effectOf(fit, level, term, x)), linear);
}

/** The mean of each of the design's columns. Without the data, that of a smooth's vertices, and 0 for a linear term. */
function typicalRow({ state }: VariationFit, observed: Observed | undefined): number[] {
  if (observed) return columnsOf(observed.x).map((values) => mean(values));
  const row = state.schema.kept.map((position) => Number(position === 0 && state.schema.intercept));
  state.levels[0].pieces.forEach(({ mesh }, term) =>
    coordinatesOf(mesh).forEach((values, k) => (row[state.smooths[term].columns[k]] = mean(values))),
  );
  return row;
}

/** Copies of the typical row, with other values for the covariates of one smooth. */
function rowsAlong(
  typical: readonly number[],
  columns: readonly number[],
  values: readonly Float64Array[],
): DenseMatrix {
  const rows = zeros(values[0].length, typical.length);
  return mapColumns(rows, (own, j) => values[columns.indexOf(j)] ?? own.map(() => typical[j]));
}

function curveMarks(fit: VariationFit, term: number, observed: Observed | undefined, panel?: string): Mark[] {
  const { tau, smooths, levels, linearColumns, errorMeshes } = fit.state;
  const { columns } = smooths[term];
  const typical = typicalRow(fit, observed);
  const curves = spreadPositions(tau.length, MOST_CURVES).flatMap((level) => {
    const [knots] = coordinatesOf(levels[level].pieces[term].mesh);
    const grid = distinct([...knots, ...evenly(...extent(knots), GRID)]);
    const x = rowsAlong(typical, columns, [grid]);
    const values = fittedAt(fit, level, x);
    const covariates = smooths.map((smooth) => smooth.columns.map((j) => column(x, j)));
    const matrix =
      errorMeshes && tau.length <= MOST_BANDS && gradientOn(errorMeshes, takeColumns(x, linearColumns), covariates);
    const limits =
      matrix && fit.estimates
        ? limitsOf({ values, gradient: { level, matrix } }, fit.estimates, Number(fit.options.level))
        : undefined;
    return bandedLine({ panel, series: String(Number(tau[level].toPrecision(4))), x: grid, y: values }, limits);
  });
  curves.sort((a, b) => Number(a.type === 'line') - Number(b.type === 'line'));
  if (!observed) return curves;
  // Each response is moved to where it would be if its other covariates were typical, by the middle level's fit.
  const middle = tau.length >> 1;
  const own = column(observed.x, columns[0]);
  const residuals = difference(observed.y, fittedAt(fit, middle, observed.x));
  const y = plus(residuals, fittedAt(fit, middle, rowsAlong(typical, columns, [own])));
  return [
    {
      type: 'points',
      label: fit.state.schema.variables.length > 1 ? 'Observed, moved to typical other covariates' : 'Observed',
      panel,
      x: own,
      y,
    },
    ...curves,
  ];
}

function curveChart(fit: VariationFit, terms: readonly number[], observed: Observed | undefined): Chart {
  const { schema, smooths } = fit.state;
  const { response = '' } = schema;
  const nameOf = (term: number): string => schema.names[schema.kept[smooths[term].columns[0]]];
  const marks = terms.flatMap((term) => curveMarks(fit, term, observed, terms.length > 1 ? nameOf(term) : undefined));
  const others = schema.terms.length > 1 ? ', with the other covariates held fixed' : '';
  return chartByLevel(
    `Fitted quantiles of ${response}${others}`,
    terms.length > 1 ? 'Covariate' : nameOf(terms[0]),
    response,
    marks,
    'y',
  );
}

function surfaceChart(fit: VariationFit, term: number, observed: Observed | undefined): Chart {
  const { schema, tau, smooths, levels } = fit.state;
  const { columns } = smooths[term];
  const [across, up] = coordinatesOf(levels[0].pieces[term].mesh).map((values) =>
    evenly(...extent(values), SURFACE_GRID),
  );
  const x = filled(SURFACE_GRID ** 2, (k) => across[k % SURFACE_GRID]);
  const y = filled(SURFACE_GRID ** 2, (k) => up[Math.floor(k / SURFACE_GRID)]);
  const rows = rowsAlong(typicalRow(fit, observed), columns, [x, y]);
  const marks = spreadPositions(tau.length, MOST_SURFACES).map((level): Mark => ({
    type: 'heatmap',
    panel: `τ = ${tau[level]}`,
    x,
    y,
    value: fittedAt(fit, level, rows),
  }));
  const [first, second] = schema.variables.find(({ text }) => `qss(${text})` === smooths[term].label)?.levels ?? [];
  return {
    title: `Fitted quantiles of ${schema.response}`,
    x: { label: first },
    y: { label: second },
    marks,
    shared: 'both',
  };
}

/** The value of each smooth at each of its vertices. */
function vertexTable({ state }: VariationFit): Frame {
  const tables = state.levels.flatMap(({ pieces }, level) =>
    pieces.map(({ mesh, values }, term) => {
      const [x, y = x.map(() => NaN)] = coordinatesOf(mesh);
      const hasSurface = pieces.some((piece) => 'triangles' in piece.mesh);
      const table = Frame.from({ tau: x.map(() => state.tau[level]), x, ...(hasSurface && { y }), value: values });
      return labelled({ term: state.smooths[term].label }, table);
    }),
  );
  return Frame.concat(tables);
}

export function variationViews(fit: VariationFit, data: Frame | undefined, context: Context): Views {
  const { schema, smooths } = fit.state;
  const weights = fit.options.weights as string | undefined;
  const observe = (): Observed | undefined => data && codeObserved(data, schema, { weights }, context);
  const lines = [...smooths.keys()].filter((term) => smooths[term].columns.length === 1);
  const charts: Record<string, () => Chart> = {};
  if (lines.length > 0) charts.fit = () => curveChart(fit, lines, observe());
  [...smooths.keys()]
    .filter((term) => !lines.includes(term))
    .forEach((term, k) => (charts[`surface${k > 0 ? k + 1 : ''}`] = () => surfaceChart(fit, term, observe())));
  if (fit.coefficients.some(({ term }) => term !== '(Intercept)'))
    charts.coefficients = () => coefficientChart(fit.coefficients);
  return { charts, rowTables: { vertices: () => vertexTable(fit) } };
}

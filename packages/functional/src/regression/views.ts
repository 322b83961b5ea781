import { asNumbers, coefficientChart, Frame } from '@tauline/core';
import type { Chart, ColumnInput, Context, Fit, Views } from '@tauline/core';
import { bandedLine, chartByLevel } from '@tauline/core/internal';
import { extent, gram, range, transpose } from '@tauline/numeric';
import { columnsOf, evenly } from '@tauline/numeric/internal';
import { crossed } from '../arrays';
import { smoothAt } from '../terms/smooth';
import { effectLabel, type Span } from './read';
import { levelsOf, type AdditiveState } from './state';
import { drawTable, padded, profileMarks, profileTable, type Levels, type Profile } from './targets';

/** Each smooth over its range. One of three variables is cut at the middle of the third. */
function smoothProfiles({ smooths, spans, estimates }: AdditiveState): Profile[] {
  return smooths.map((smooth) => {
    const [first, second, third] = smooth.bases.flatMap(({ limits }) => limits);
    const axes = second ? crossed(evenly(...first, 30), evenly(...second, 30)) : [evenly(...first, 100)];
    const at = third ? [...axes, axes[0].map(() => (third[0] + third[1]) / 2)] : axes;
    const start = spans.find(({ label }) => label === smooth.label)?.start ?? 0;
    return {
      label: smooth.label,
      x: axes[0],
      y: axes[1],
      c: padded(smoothAt(smooth, at), start, estimates[0].coefficients.length),
    };
  });
}

export function profileChart(levels: Levels, profiles: readonly Profile[], title: string, x: string, y: string): Chart {
  const legend = profiles[0].y ? { legend: 'Effect' } : { legend: 'Level', ordered: true };
  return { title, x: { label: x }, y: { label: y }, marks: profileMarks(levels, profiles), ...legend };
}

/** The data and the fitted quantiles, for a model of one numeric column. */
function fitChart(fit: Fit<AdditiveState>, name: string, data: Frame, context: Context): Chart {
  const { schema, tau } = fit.state;
  const interval = fit.uncertainty !== undefined;
  const response = schema.response ?? '';
  const weights = fit.options.weights as string | undefined;
  const { y, data: used } = context.design(data, { formula: `${response} ~ 1`, columns: [name], weights });
  const points = asNumbers(used.column(name), name, y.length);
  const [grid, x] = [used.numbers(name), points].map((values) => evenly(...extent(values), 200));
  const kind = used.column(name).kind === 'date' ? 'date' : 'number';
  const { quantiles, columns } = fit.predict({ [name]: { kind, values: grid } }, { interval, randomEffects: false });
  const marks = tau.flatMap((level, k) => {
    const limits = interval ? { lower: columns.numbers(`lower${level}`), upper: columns.numbers(`upper${level}`) } : {};
    return bandedLine({ series: String(level), x, y: quantiles[k] }, limits);
  });
  return chartByLevel(`Quantiles of ${response}`, name, response, [
    { type: 'points', label: 'Observed', x: points, y },
    ...marks,
  ]);
}

function effectsTable({ tau, random, effects }: AdditiveState): Frame {
  const all = random.flatMap((term) =>
    term.names.map((_, a) => ({ label: effectLabel(term, a), clusters: term.levels })),
  );
  return Frame.from(
    tau.flatMap((level, k) =>
      all.flatMap(({ label, clusters }, e) =>
        clusters.map((cluster, c) => ({ tau: level, term: label, cluster, estimate: effects[k][e][c] })),
      ),
    ),
  );
}

/** The model-based covariance of the parametric and spline coefficients. */
function covarianceTable({ tau, estimates }: Levels, spans: readonly Span[]): Frame {
  const names = spans.flatMap(({ label, count }) => range(count).map((j) => (count > 1 ? `${label}.${j + 1}` : label)));
  return Frame.concat(
    estimates.flatMap(({ root }, k) => {
      if (!root) return [];
      const columns = columnsOf(gram(transpose(root))).map((values, j) => [names[j], values] as const);
      return [
        Frame.from(new Map<string, ColumnInput>([['(tau)', names.map(() => tau[k])], ['(term)', names], ...columns])),
      ];
    }),
  );
}

/** @param further profiles whose bootstrap draws are to be listed beside the smooths' */
export function additiveViews(
  fit: Fit<AdditiveState>,
  data: Frame | undefined,
  context: Context,
  further: readonly Profile[] = [],
): Views {
  const { state } = fit;
  const { smooths, inputs, schema, random, spans } = state;
  const levels = levelsOf(state, fit.uncertainty);
  const { estimates } = levels;
  const profiles = smoothProfiles(state);
  const lines = profiles.filter(({ y }) => !y);
  const surfaces = profiles.filter(({ y }) => y);
  const [only, ...others] = new Set([...inputs, ...schema.inputs]);
  const numeric = schema.variables.every(({ kind }) => kind !== 'factor') && smooths.every(({ by }) => !by);
  const single = only && others.length === 0 && numeric && data?.column(only).kind !== 'factor';
  const axis = (shown: readonly Profile[], position: number): string =>
    [...new Set(shown.map((each) => smooths[profiles.indexOf(each)].variables[position]))].join(' / ');
  const drawn = [...lines, ...further];
  return {
    charts: {
      ...(single && data && { fit: () => fitChart(fit, only, data, context) }),
      ...(lines.length > 0 && { smooths: () => profileChart(levels, lines, 'Smooth terms', axis(lines, 0), 'Effect') }),
      ...(surfaces.length > 0 && {
        surfaces: () => profileChart(levels, surfaces, 'Smooth surfaces', axis(surfaces, 0), axis(surfaces, 1)),
      }),
      ...(schema.kept.length > 0 && { coefficients: () => coefficientChart(fit.coefficients) }),
    },
    rowTables: {
      ...(profiles.length > 0 && { smooths: () => profileTable(levels, profiles) }),
      ...(random.length > 0 && { effects: () => effectsTable(state) }),
      ...(estimates[0].root && { covariance: () => covarianceTable(levels, spans) }),
      ...(estimates[0].draws && drawn.length > 0 && { draws: () => drawTable(levels, drawn) }),
    },
  };
}

import { Frame, type Chart, type Context, type Mark, type Views } from '@tauline/core';
import { planeValues } from '@tauline/core/internal';
import { column, extent, mean, type DenseMatrix } from '@tauline/numeric';
import { argMax, ascending, evenly } from '@tauline/numeric/internal';
import { effectsTable, historyTable } from '../clustered/report';
import type { ClusteredState } from '../predict';

export interface MixtureState extends ClusteredState {
  /** For each level and class, a coefficient for each column of the design. */
  readonly classes: readonly (readonly Float64Array[])[];
  /** For each level, a column for each unit. */
  readonly posteriors: readonly DenseMatrix[];
  readonly units: readonly string[];
  readonly histories: readonly (readonly number[])[];
}

export function likeliestClass(posteriors: DenseMatrix, unit: number): number {
  return argMax(column(posteriors, unit));
}

/** Each class's fit along the numeric covariate with most values, averaged over the other covariates as observed. */
function trajectories({ schema, tau, classes }: MixtureState, data: Frame, context: Context): Views {
  const used = context.code(data, schema, {}).data;
  const valuesOf = (name: string): number[] => ascending(used.numbers(name));
  const [along] = schema.inputs
    .filter((name) => used.column(name).kind === 'number')
    .sort((a, b) => valuesOf(b).length - valuesOf(a).length);
  if (along === undefined) return {};
  const seen = valuesOf(along);
  const grid = seen.length <= 30 ? seen : [...evenly(...extent(seen), 30)];
  const curves = (): { tau: number; component: number; fitted: number[] }[] => {
    const coded = grid.map((value) =>
      context.code(used.with(new Map([[along, new Float64Array(used.rowCount).fill(value)]])), schema, {}),
    );
    const fitted = (b: Float64Array): number[] => coded.map(({ x, offset }) => mean(planeValues(x, b, offset)));
    return tau.flatMap((level, k) => classes[k].map((b, c) => ({ tau: level, component: c + 1, fitted: fitted(b) })));
  };
  const chart = (): Chart => ({
    title: 'Class trajectories',
    x: { label: along },
    y: { label: schema.response ?? 'Response' },
    marks: curves().map((curve): Mark => ({
      type: 'line',
      x: grid,
      y: curve.fitted,
      series: String(curve.component),
      panel: `Level ${curve.tau}`,
    })),
    legend: 'Class',
    shared: 'both',
  });
  const table = (): Frame =>
    Frame.from(
      curves().flatMap(({ fitted, ...curve }) =>
        grid.map((value, i) => ({ ...curve, column: along, value, fitted: fitted[i] })),
      ),
    );
  return { charts: { trajectories: chart }, rowTables: { trajectories: table } };
}

export function mixtureViews(state: MixtureState, data: Frame | undefined, context: Context): Required<Views> {
  const { tau, posteriors, units } = state;
  const paths = data && trajectories(state, data, context);
  const unitRow = (k: number, i: number): object => ({
    tau: tau[k],
    unit: units[i],
    component: likeliestClass(posteriors[k], i) + 1,
    ...Object.fromEntries(Array.from(column(posteriors[k], i), (chance, c) => [`p${c + 1}`, chance])),
  });
  return {
    charts: { ...paths?.charts },
    rowTables: {
      posteriors: () => Frame.from(tau.flatMap((_, k) => units.map((_unit, i) => unitRow(k, i)))),
      history: () => historyTable(state),
      ...(state.terms.length > 0 && { effects: () => effectsTable(state) }),
      ...paths?.rowTables,
    },
  };
}

import { Frame, type ColumnInput } from '@tauline/core';
import { planeValues } from '@tauline/core/internal';
import type { Estimates } from '@tauline/core/internal';
import { multiply } from '@tauline/numeric';
import { fittedLimits } from '../state';
import type { Diagnostics } from './diagnostics';

type Columns = Record<string, ColumnInput>;

function flag(values: Float64Array): ColumnInput {
  return { kind: 'boolean', values };
}

function leverageColumns({ leverage }: Diagnostics): Columns {
  return { mahalanobis: leverage.mahalanobis, robustDistance: leverage.robust, leverage: flag(leverage.flags) };
}

function levelColumns(diagnostics: Diagnostics, k: number, estimates: Estimates | undefined): Columns {
  const { regression, state, options } = diagnostics;
  const { x, offset, schema } = regression.design;
  const coefficients = state.coefficients[k];
  const predicted = planeValues(x, coefficients, offset);
  const { residuals, standardised, flags } = diagnostics.outliers(k);
  const splines = schema.terms.filter(({ label }) => /(^|:)(bs|ns|spline)\(/.test(label));
  const inSpline = (j: number): boolean =>
    splines.some(({ start, count }) => schema.kept[j] >= start && schema.kept[j] < start + count);
  return {
    predicted,
    ...fittedLimits(estimates, k, { x, values: predicted }, options.level),
    ...(splines.length > 0 && {
      splinePart: multiply(
        x,
        coefficients.map((value, j) => (inSpline(j) ? value : 0)),
      ),
    }),
    residual: residuals,
    standardized: standardised,
    outlier: flag(flags),
  };
}

/** Adds columns without replacing any: one whose name is taken gets a trailing underscore. */
function beside(frame: Frame, columns: Columns): Frame {
  const free = (name: string): string => (frame.has(name) ? free(`${name}_`) : name);
  return frame.with(new Map(Object.entries(columns).map(([name, values]) => [free(name), values])));
}

/** The tables with a row for each row used. `flagged` keeps the outliers and leverage points alone. */
export function rowTables(
  data: Frame,
  diagnose: () => Diagnostics,
  estimates: Estimates | undefined,
): Record<string, () => Frame> {
  const used = (): Frame => data.take(diagnose().regression.design.rows);
  const stacked = (table: (k: number, tau: Float64Array) => Frame): Frame => {
    const { state, regression } = diagnose();
    return Frame.concat(state.tau.map((level, k) => table(k, new Float64Array(regression.rows).fill(level))));
  };
  const diagnosticsTable = (flaggedOnly: boolean): Frame =>
    stacked((k, tau) => {
      const { options, regression, leverage } = diagnose();
      const { standardised, flags } = diagnose().outliers(k);
      const row = Float64Array.from(regression.design.rows, (i) => i + 1);
      const named = data.select(options.id === undefined ? [] : [options.id]).take(regression.design.rows);
      const all = beside(named, {
        row,
        tau,
        ...leverageColumns(diagnose()),
        standardized: standardised,
        outlier: flag(flags),
      });
      return flaggedOnly ? all.take([...flags.keys()].filter((i) => flags[i] || leverage.flags[i])) : all;
    });
  return {
    output() {
      const levels = diagnose().state.tau.flatMap((tau, k) =>
        Object.entries(levelColumns(diagnose(), k, estimates)).map(([name, values]) => [name + tau, values]),
      );
      return beside(used(), { ...Object.fromEntries(levels), ...leverageColumns(diagnose()) });
    },
    outputLong: () =>
      stacked((k, tau) =>
        beside(used(), { tau, ...levelColumns(diagnose(), k, estimates), ...leverageColumns(diagnose()) }),
      ),
    diagnostics: () => diagnosticsTable(false),
    flagged: () => diagnosticsTable(true),
  };
}

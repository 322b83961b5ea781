// Goodness of fit for any quantile fit (Bar, Booth and Wells 2023): where it is adequate, the rows above it and the
// rows below it have the same distribution of every covariate.
import { dropUnusedLevels, Frame, quoteName, TaulineError } from '@tauline/core';
import type { Chart, Context, Fit, FrameInput, Mark, Prediction, Schema, Views } from '@tauline/core';
import { chartByLevel } from '@tauline/core/internal';
import { countUpTo, extent, gather, mean, range, sortedQuantile } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { referTest } from './engine/wald';

const CELLS = 20;
const MOST_POINTS = 500;
/** A model's own diagnostics cover this many columns of its formula. */
const MOST_INPUTS = 12;

/** For one level: 1 for a row above the fit, −1 for one below, and 0 for one on it or without a residual. */
interface Sides {
  readonly tau: number;
  readonly sides: Float64Array;
}

/** A covariate, with its categories or bins. */
interface Covariate {
  readonly name: string;
  /** Absent for one that is not binned. */
  readonly values?: Float64Array;
  readonly codes: Int32Array;
  readonly levels: readonly string[];
}

type Binned = Required<Covariate>;

type Quantiles = Pick<Prediction, 'tau' | 'quantiles'>;

/** The fit on some rows. The others are predicted too if they can be, since `lag` needs them. */
function fittedOn(fit: Fit<unknown, never>, data: Frame, rows: Int32Array): Quantiles {
  try {
    const { tau, quantiles } = fit.predict(data);
    return { tau, quantiles: quantiles.map((values) => gather(values, rows)) };
  } catch (error) {
    if (error instanceof TaulineError) return fit.predict(data.take(rows));
    throw error;
  }
}

function sidesOf({ tau, quantiles }: Quantiles, y: Float64Array): Sides[] {
  return tau.map((level, k) => {
    const residuals = difference(y, quantiles[k]);
    const least = 1e-5 * mean(residuals.filter(Number.isFinite).map(Math.abs));
    return { tau: level, sides: residuals.map((r) => (Math.abs(r) > least ? Math.sign(r) : 0)) };
  });
}

function split(x: Float64Array, { sides }: Sides): Float64Array[] {
  return [1, -1].map((side) => x.filter((value, i) => sides[i] === side && !Number.isNaN(value)).sort());
}

function quantilePairs({ values: x }: Binned, level: Sides): { above: number; below: number }[] {
  const [above, below] = split(x, level);
  const count = Math.min(above.length, below.length, MOST_POINTS);
  return range(count).map((k) => {
    const at = count > 1 ? k / (count - 1) : 0.5;
    return { above: sortedQuantile(above, at), below: sortedQuantile(below, at) };
  });
}

function flatRatios({ values: x }: Binned, level: Sides): { value: number; ratio: number | null }[] {
  const [above, below] = split(x, level);
  const [low, high] = extent(x);
  return range(CELLS).map((k) => {
    const value = k + 1 === CELLS ? high : low + ((high - low) * (k + 1)) / CELLS;
    const ratio = countUpTo(below, value) / below.length / (countUpTo(above, value) / above.length);
    return { value, ratio: Number.isFinite(ratio) ? ratio : null };
  });
}

/** The categories of a factor or of a number with few values, or else bins of about equal counts. */
function categorise(data: Frame, name: string): Covariate {
  const factor = dropUnusedLevels(data.factor(name));
  if (data.column(name).kind === 'factor' || factor.levels.length <= 5) return { ...factor, name };
  const x = data.numbers(name);
  const sorted = x.filter((value) => !Number.isNaN(value)).sort();
  const count = Math.max(2, Math.min(10, Math.floor(sorted.length / 20)));
  const tops = [...new Set(range(count).map((k) => sortedQuantile(sorted, (k + 1) / count, 1)))];
  const codes = Int32Array.from(x, (value) => tops.findIndex((top) => value <= top));
  return { name, values: x, codes, levels: tops.map((top) => `≤ ${Number(top.toPrecision(6))}`) };
}

function shares(
  { codes, levels }: Covariate,
  { tau, sides }: Sides,
): { category: string; rows: number; shareAbove: number; z: number }[] {
  const above = new Int32Array(levels.length);
  const rows = new Int32Array(levels.length);
  codes.forEach((code, i) => {
    if (code < 0 || sides[i] === 0) return;
    rows[code]++;
    above[code] += Number(sides[i] > 0);
  });
  const row = (category: string, k: number): ReturnType<typeof shares>[number] => {
    const shareAbove = above[k] / rows[k];
    return { category, rows: rows[k], shareAbove, z: (1 - shareAbove - tau) / Math.sqrt((tau * (1 - tau)) / rows[k]) };
  };
  return levels.map(row).filter((each) => each.rows > 0);
}

function balanceTest(covariate: Covariate, level: Sides): object[] {
  const rows = shares(covariate, level);
  const chiSquare = rows.reduce((total, { z }) => total + z * z, 0);
  const df = rows.length - 1;
  return [{ chiSquare, df, pValue: referTest(chiSquare, Math.max(0, df)).pValue }];
}

function qqChart(covariates: readonly Binned[], levels: readonly Sides[]): Chart {
  const diagonals = covariates.map(({ name, values }): Mark => ({
    type: 'line',
    panel: name,
    dashed: true,
    x: extent(values),
    y: extent(values),
  }));
  const points = covariates.flatMap((covariate) =>
    levels.map((level): Mark => {
      const pairs = quantilePairs(covariate, level);
      const x = pairs.map(({ above }) => above);
      const y = pairs.map(({ below }) => below);
      return { type: 'points', panel: covariate.name, series: String(level.tau), x, y };
    }),
  );

  const title = 'Quantiles of each covariate, above and below the fit';
  return chartByLevel(title, 'Among rows above the fit', 'Among rows below the fit', [...diagonals, ...points]);
}

function flatChart(covariates: readonly Binned[], levels: readonly Sides[]): Chart {
  const marks = covariates.map((covariate): Mark => {
    const cells = levels.flatMap((level) => flatRatios(covariate, level).map((cell) => ({ ...cell, tau: level.tau })));
    const value = cells.map(({ ratio }) => (ratio === null ? NaN : Math.max(-2, Math.min(2, Math.log2(ratio)))));
    const x = cells.map(({ tau }) => tau);
    return { type: 'heatmap', panel: covariate.name, x, y: cells.map((cell) => cell.value), value };
  });
  const axes = { x: { label: 'Level' }, y: { label: 'Covariate' } };
  return { title: 'Flat Q-Q plot: 0 is adequate', ...axes, marks, legend: 'log2 of the ratio' };
}

function binsChart(covariates: readonly Binned[], levels: readonly Sides[]): Chart {
  const marks = covariates.map((covariate): Mark => {
    const cells = levels.flatMap((level) => shares(covariate, level).map((cell) => ({ ...cell, tau: level.tau })));
    const x = cells.map(({ tau }) => tau);
    const y = cells.map(({ category }) => category);
    return { type: 'heatmap', panel: covariate.name, x, y, value: cells.map(({ z }) => z) };
  });
  return { title: 'Excess of rows below the fit', x: { label: 'Level' }, y: { label: 'Bin' }, marks, legend: 'z' };
}

function sharesChart(covariates: readonly Covariate[], levels: readonly Sides[]): Chart {
  const marks = covariates.flatMap((covariate) =>
    levels.flatMap((level): Mark[] => {
      const rows = shares(covariate, level);
      const style = { panel: covariate.name, series: String(level.tau) };
      const x = rows.map(({ category }) => category);
      return [
        { type: 'rules', label: 'Expected share', ...style, dashed: true, y: [1 - level.tau] },
        { type: 'points', ...style, x, y: rows.map(({ shareAbove }) => shareAbove) },
      ];
    }),
  );
  const y = { label: 'Share above', domain: [0, 1] } as const;
  return chartByLevel('Share of rows above the fit', 'Category', y, marks);
}

function describeBalance(levels: readonly Sides[], data: Frame, columns: readonly string[]): Required<Views> {
  const all = columns.map((name) => categorise(data, name));
  const binned = all.filter((each): each is Binned => each.values !== undefined);
  const factors = all.filter(({ values }) => !values);
  const table = <Own extends Covariate>(
    covariates: readonly Own[],
    rowsOf: (own: Own, level: Sides) => object[],
  ): Frame =>
    Frame.from(
      covariates.flatMap((own) =>
        levels.flatMap((level) => rowsOf(own, level).map((row) => ({ column: own.name, tau: level.tau, ...row }))),
      ),
    );
  return {
    charts: {
      ...(binned.length > 0 && {
        qq: () => qqChart(binned, levels),
        flat: () => flatChart(binned, levels),
        bins: () => binsChart(binned, levels),
      }),
      ...(factors.length > 0 && { shares: () => sharesChart(factors, levels) }),
    },
    rowTables: {
      ...(binned.length > 0 && { qq: () => table(binned, quantilePairs), flat: () => table(binned, flatRatios) }),
      ...(all.length > 0 && { shares: () => table(all, shares), balance: () => table(all, balanceTest) }),
    },
  };
}

/** The diagnostics as a model's views, for the columns of its formula and any others. */
export function balanceViews(
  fit: Fit<{ readonly schema: Schema }, never>,
  data: Frame,
  context: Context,
  others: readonly string[] = [],
): Views {
  const { response, inputs } = fit.state.schema;
  const { y, rows } = context.design(data, {
    formula: `${response} ~ 1`,
    weights: fit.options.weights as string | undefined,
  });
  const used = data.take(rows);
  return describeBalance(sidesOf(fittedOn(fit, data, rows), y), used, [
    ...new Set([...others, ...inputs.slice(0, MOST_INPUTS)]),
  ]);
}

/**
 * Compares the rows above and below any quantile fit, in each of some columns, which need not be in the model.
 * The tables are `qq`, `flat`, `shares` and `balance`, and the charts `qq`, `flat`, `bins` and `shares`.
 */
export function residualBalance(
  fit: Fit<unknown, never>,
  data: FrameInput,
  { response, columns }: { readonly response: string; readonly columns: readonly string[] },
): { tables: Record<string, Frame>; charts: Record<string, Chart> } {
  const frame = Frame.from(data);
  const levels = sidesOf(fit.predict(frame), frame.numbers(response));
  if (levels.length === 0)
    throw new TaulineError('bad-option', `The model "${fit.model}" predicts no quantiles of ${quoteName(response)}.`);
  const { rowTables, charts } = describeBalance(levels, frame, columns);
  const made = <Value>(makers: Readonly<Record<string, () => Value>>): Record<string, Value> =>
    Object.fromEntries(Object.entries(makers).map(([name, make]) => [name, make()]));
  return { tables: made(rowTables), charts: made(charts) };
}

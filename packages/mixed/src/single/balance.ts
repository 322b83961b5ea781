// Goodness of fit for any quantile fit (Bar, Booth and Wells 2023): where it is adequate, the rows above it and the
// rows below it have the same distribution of every covariate.
import { dropUnusedLevels, Frame, quoteName, TaulineError } from '@tauline/core';
import type { Chart, Context, Fit, FrameInput, Mark, Prediction, Schema, Views } from '@tauline/core';
import { countUpTo, extent, gather, mean, range, sortedQuantile } from '@tauline/numeric';
import { chiSquareCdf } from '@tauline/numeric/special';

const CELLS = 20;
const MOST_POINTS = 500;

/** For one level: 1 for a row above the fit, −1 for one below, and 0 for one on it or without a residual. */
interface Sides {
  readonly tau: number;
  readonly sides: Float64Array;
}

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
    const residuals = y.map((value, i) => value - quantiles[k][i]);
    const least = 1e-5 * mean(residuals.filter(Number.isFinite).map(Math.abs));
    return { tau: level, sides: residuals.map((r) => (Math.abs(r) > least ? Math.sign(r) : 0)) };
  });
}

function split(x: Float64Array, { sides }: Sides): Float64Array[] {
  return [1, -1].map((side) => x.filter((value, i) => sides[i] === side && !Number.isNaN(value)).sort());
}

function quantilePairs(x: Float64Array, level: Sides): { above: number; below: number }[] {
  const [above, below] = split(x, level);
  const count = Math.min(above.length, below.length, MOST_POINTS);
  return range(count).map((k) => {
    const at = count > 1 ? k / (count - 1) : 0.5;
    return { above: sortedQuantile(above, at), below: sortedQuantile(below, at) };
  });
}

function flatRatios(x: Float64Array, level: Sides): { value: number; ratio: number | null }[] {
  const [[above, below], [low, high]] = [split(x, level), extent(x)];
  return range(CELLS).map((k) => {
    const value = k + 1 === CELLS ? high : low + ((high - low) * (k + 1)) / CELLS;
    const ratio = countUpTo(below, value) / below.length / (countUpTo(above, value) / above.length);
    return { value, ratio: Number.isFinite(ratio) ? ratio : null };
  });
}

/** The categories of a factor or of a number with few values, or else bins of about equal counts. */
function categories(data: Frame, name: string): { codes: Int32Array; levels: readonly string[]; binned: boolean } {
  const factor = dropUnusedLevels(data.factor(name));
  if (data.column(name).kind === 'factor' || factor.levels.length <= 5) return { ...factor, binned: false };
  const x = data.numbers(name);
  const sorted = x.filter((value) => !Number.isNaN(value)).sort();
  const count = Math.max(2, Math.min(10, Math.floor(sorted.length / 20)));
  const tops = [...new Set(range(count).map((k) => sortedQuantile(sorted, (k + 1) / count, 1)))];
  const codes = Int32Array.from(x, (value) => tops.findIndex((top) => value <= top));
  return { codes, levels: tops.map((top) => `≤ ${Number(top.toPrecision(6))}`), binned: true };
}

function shares(
  { codes, levels }: ReturnType<typeof categories>,
  { tau, sides }: Sides,
): { category: string; rows: number; shareAbove: number; z: number }[] {
  const [above, rows] = [new Int32Array(levels.length), new Int32Array(levels.length)];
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

function describeBalance(levels: readonly Sides[], data: Frame, columns: readonly string[]): Required<Views> {
  const grouped = new Map(columns.map((name) => [name, categories(data, name)]));
  const groups = (name: string): ReturnType<typeof categories> => grouped.get(name) ?? categories(data, name);
  const numeric = columns.filter((name) => groups(name).binned);
  const factors = columns.filter((name) => !groups(name).binned);
  const across = <Item>(names: readonly string[], make: (name: string, level: Sides) => Item[]): Item[] =>
    names.flatMap((name) => levels.flatMap((level) => make(name, level)));
  const table = (names: readonly string[], rows: (name: string, level: Sides) => object[]) => (): Frame =>
    Frame.from(
      across(names, (column, level) => rows(column, level).map((row) => ({ column, tau: level.tau, ...row }))),
    );
  const byLevel = { legend: 'Level', ordered: true };

  const qq = (): Chart => {
    const diagonals = numeric.map((panel): Mark => ({
      type: 'line',
      panel,
      dashed: true,
      x: extent(data.numbers(panel)),
      y: extent(data.numbers(panel)),
    }));
    const points = across(numeric, (panel, level): Mark[] => {
      const pairs = quantilePairs(data.numbers(panel), level);
      return [
        {
          type: 'points',
          panel,
          series: String(level.tau),
          x: pairs.map(({ above }) => above),
          y: pairs.map(({ below }) => below),
        },
      ];
    });
    const axes = { x: { label: 'Among rows above the fit' }, y: { label: 'Among rows below the fit' } };
    return {
      title: 'Quantiles of each covariate, above and below the fit',
      ...axes,
      marks: [...diagonals, ...points],
      ...byLevel,
    };
  };
  const flat = (): Chart => {
    const marks = numeric.map((panel): Mark => {
      const cells = across([panel], (name, level) =>
        flatRatios(data.numbers(name), level).map((cell) => ({ ...cell, tau: level.tau })),
      );
      const value = cells.map(({ ratio }) => (ratio === null ? NaN : Math.max(-2, Math.min(2, Math.log2(ratio)))));
      return { type: 'heatmap', panel, x: cells.map(({ tau }) => tau), y: cells.map((cell) => cell.value), value };
    });
    return {
      title: 'Flat Q-Q plot: 0 is adequate',
      x: { label: 'Level' },
      y: { label: 'Covariate' },
      marks,
      legend: 'log2 of the ratio',
    };
  };
  const byCategory = (): Chart => {
    const marks = across(factors, (panel, level): Mark[] => {
      const [rows, series] = [shares(groups(panel), level), String(level.tau)];
      return [
        { type: 'rules', panel, series, dashed: true, y: [1 - level.tau] },
        {
          type: 'points',
          panel,
          series,
          x: rows.map(({ category }) => category),
          y: rows.map(({ shareAbove }) => shareAbove),
        },
      ];
    });
    return {
      title: 'Share of rows above the fit',
      x: { label: 'Category' },
      y: { label: 'Share above', domain: [0, 1] },
      marks,
      ...byLevel,
    };
  };
  const bins = (): Chart => {
    const marks = numeric.map((panel): Mark => {
      const cells = across([panel], (name, level) =>
        shares(groups(name), level).map((cell) => ({ ...cell, tau: level.tau })),
      );
      return {
        type: 'heatmap',
        panel,
        x: cells.map(({ tau }) => tau),
        y: cells.map(({ category }) => category),
        value: cells.map(({ z }) => z),
      };
    });
    return { title: 'Excess of rows below the fit', x: { label: 'Level' }, y: { label: 'Bin' }, marks, legend: 'z' };
  };
  const test = (name: string, level: Sides): object[] => {
    const rows = shares(groups(name), level);
    const [chiSquare, df] = [rows.reduce((total, { z }) => total + z * z, 0), rows.length - 1];
    return [{ chiSquare, df, pValue: df > 0 ? chiSquareCdf(chiSquare, df, 'upper') : null }];
  };
  return {
    charts: { ...(numeric.length > 0 && { qq, flat, bins }), ...(factors.length > 0 && { shares: byCategory }) },
    rowTables: {
      ...(numeric.length > 0 && {
        qq: table(numeric, (name, level) => quantilePairs(data.numbers(name), level)),
        flat: table(numeric, (name, level) => flatRatios(data.numbers(name), level)),
      }),
      ...(columns.length > 0 && {
        shares: table(columns, (name, level) => shares(groups(name), level)),
        balance: table(columns, test),
      }),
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
    ...new Set([...others, ...inputs.slice(0, 12)]),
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

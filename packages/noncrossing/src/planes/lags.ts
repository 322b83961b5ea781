import { formulaColumns, TaulineError, type Context, type Frame } from '@tauline/core';

export function lagNames(count: number): string[] {
  return Array.from({ length: count }, (_, k) => `lag${k + 1}`);
}

/** The data with columns `lag1`, `lag2` and so on, which hold the response of the rows before. */
export function withLags(data: Frame, response: string, count: number, context: Context): Frame {
  const formula = `${response} ~ 1`;
  const absent = formulaColumns(formula).find((name) => !data.has(name));
  if (absent) throw new TaulineError('unknown-column', `There is no column "${absent}", from which the lags are made.`);
  const { y, rows } = context.runtime.context().design(data, { formula });
  const lagged = lagNames(count).map((name, k) => {
    const values = new Float64Array(data.rowCount).fill(NaN);
    rows.forEach((row, i) => {
      if (row + k + 1 < values.length) values[row + k + 1] = y[i];
    });
    return [name, values] as const;
  });
  return data.with(new Map(lagged));
}

import type { Warning } from '../errors';
import type { Column } from '../frame/column';
import { Frame } from '../frame/frame';
import type { PredictionResult } from '../model';

function spread(values: Float64Array, rows: Int32Array | undefined, rowCount: number): Float64Array {
  if (!rows) return values;
  const all = new Float64Array(rowCount).fill(NaN);
  for (let k = 0; k < rows.length; k++) all[rows[k]] = values[k];
  return all;
}

function spreadColumn(column: Float64Array | Column, rows: Int32Array | undefined, rowCount: number): Column {
  if (column instanceof Float64Array) return { kind: 'number', values: spread(column, rows, rowCount) };
  if (column.kind !== 'factor') return { ...column, values: spread(column.values, rows, rowCount) };
  const codes = spread(Float64Array.from(column.codes), rows, rowCount);
  return { ...column, codes: Int32Array.from(codes, (code) => (Number.isNaN(code) ? -1 : code)) };
}

/** A result for each row of the new data. A row that cannot be predicted holds NaN, and a warning says why. */
export class Prediction {
  readonly tau: readonly number[];
  /** `quantiles[k][i]` is level k for row i. */
  readonly quantiles: readonly Float64Array[];
  /** The model's other outputs. */
  readonly columns: Frame;
  readonly warnings: readonly Warning[];

  /** @internal */
  constructor(result: PredictionResult, rowCount: number, warnings: readonly Warning[]) {
    const rows = result.rows?.every((row, k) => row === k) && result.rows.length === rowCount ? undefined : result.rows;
    this.tau = result.tau ?? [];
    this.quantiles = (result.quantiles ?? []).map((values) => spread(values, rows, rowCount));
    this.columns = Frame.from(
      new Map(
        Object.entries(result.columns ?? {}).map(([name, column]) => [name, spreadColumn(column, rows, rowCount)]),
      ),
    );
    this.warnings = warnings;
  }

  /** A column for each level, named like `q0.5`, then the other outputs. */
  toFrame(): Frame {
    return Frame.from(new Map(this.quantiles.map((values, k) => [`q${this.tau[k]}`, values]))).with(this.columns);
  }
}

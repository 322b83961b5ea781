import { Random } from '@tauline/numeric';
import type { Workload } from '../workload';

export const DEFAULT_ROWS = 20_000;
export const COVARIATES = 'x1 + x2 + x3 + x4 + x5';

export type Columns = Record<string, Float64Array>;

/** One model at its defaults. It names only what the model requires. */
export interface DefaultCase {
  readonly model: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** Further columns, or other values for the usual ones, where the model needs them. */
  extend?(columns: Columns, random: Random): Columns;
}

/**
 * y = 1 + x1 + … + x5 + (1 + x1)e, with x uniform on (0, 1) and e normal. `id` makes clusters of 10 rows, and `visit` counts
 * the rows of each. `time` is exp(y / 4), censored on the right in about a quarter of the rows, where `event` is 0.
 */
export function defaultColumns({ extend }: DefaultCase): Columns {
  const random = new Random(1);
  const column = (value: (row: number) => number): Float64Array =>
    Float64Array.from({ length: DEFAULT_ROWS }, (_, row) => value(row));
  const x = Array.from({ length: 5 }, () => column(() => random.uniform()));
  const y = column((row) => x.reduce((total, values) => total + values[row], 1) + (1 + x[0][row]) * random.normal());
  const limit = column(() => 10 * random.uniform());
  const columns = {
    ...Object.fromEntries(x.map((values, j) => [`x${j + 1}`, values])),
    y,
    id: column((row) => Math.floor(row / 10)),
    visit: column((row) => (row % 10) + 1),
    time: column((row) => Math.min(Math.exp(y[row] / 4), limit[row])),
    event: column((row) => Number(Math.exp(y[row] / 4) <= limit[row])),
  };
  return { ...columns, ...extend?.(columns, random) };
}

/** A workload for each case, named for its model. */
export function defaultWorkloads(cases: readonly DefaultCase[]): Record<string, Workload> {
  const named = cases.map((each): [string, Workload] => [
    `default-${each.model}`,
    { prepare: () => ({ call: { model: each.model, data: defaultColumns(each), options: each.options } }) },
  ]);
  return Object.fromEntries(named);
}

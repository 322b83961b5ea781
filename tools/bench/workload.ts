import { Random, type DenseMatrix } from '@tauline/numeric';

/** One timed job. Each file in `workloads/` exports some, by name, as `workloads`. */
export interface Workload {
  /** How many times as fast as the fastest peer it should be, once warm. */
  readonly target?: number;
  /** Makes the data; this is not timed. */
  prepare(): Prepared | Promise<Prepared>;
}

export interface PeerTiming {
  readonly name: string;
  readonly seconds: number;
  readonly objective?: number;
}

/** A fit or a simulation, as plain data. */
export interface Call {
  readonly model?: string;
  readonly simulation?: string;
  readonly data?: Readonly<Record<string, ArrayLike<unknown>>>;
  readonly options: Readonly<Record<string, unknown>>;
}

export interface Prepared {
  /** The job as a script would do it, to be timed as the first call of a new process. */
  readonly call?: Call;
  /** Whether to time that call with the default inference too. */
  readonly withInference?: boolean;
  /** R expressions to time on their first call, if not `peers`. */
  readonly firstPeers?: Readonly<Record<string, string>>;
  /** The work to be timed warm. It may return an objective to compare with the peers'. */
  run?(): Promise<number | void>;
  /** Becomes R vectors of these names. */
  readonly vectors?: Readonly<Record<string, Float64Array>>;
  /** R code that runs once, untimed. quantreg is loaded. */
  readonly setup?: string;
  /** R expressions to time, by name. */
  readonly peers?: Readonly<Record<string, string>>;
  /** Times peers that are not in R. */
  otherPeers?(): PeerTiming[];
  /** An R expression for the objective, of a peer's `value`. */
  readonly objective?: string;
  /** Our objective may exceed the best peer's by this share (1e-9). */
  readonly tolerance?: number;
  /** For a workload that measures itself: the figures to print. */
  report?(): string | Promise<string>;
  /** Untimed: further figures to print. */
  note?(): string | Promise<string>;
}

/**
 * The standard data: an intercept and correlated normal columns, with heteroscedastic t(3) errors.
 * @param slope the coefficient of column j
 */
export function regressionData(
  rows: number,
  cols: number,
  slope = (_j: number): number => 1,
  seed = 1,
): { x: DenseMatrix; y: Float64Array } {
  const random = new Random(seed);
  const data = new Float64Array(rows * cols).fill(1, 0, rows);
  const y = new Float64Array(rows);
  for (let i = 0; i < rows; i++) {
    const common = 0.5 * random.normal();
    y[i] = slope(0);
    for (let j = 1; j < cols; j++) y[i] += slope(j) * (data[j * rows + i] = common + random.normal());
    y[i] += (1 + 0.5 * Math.abs(data[rows + i])) * random.studentT(3);
  }
  return { x: { rows, cols, data }, y };
}

/** The same data as columns `y`, `x1`, `x2` and so on, for the formula `y ~ .`. */
export function asColumns({ x, y }: { x: DenseMatrix; y: Float64Array }): Record<string, Float64Array> {
  const columns = Array.from({ length: x.cols - 1 }, (_, j) => [
    `x${j + 1}`,
    x.data.subarray((j + 1) * x.rows, (j + 2) * x.rows),
  ]);
  return { y, ...Object.fromEntries(columns) };
}

import type { Random } from '@tauline/numeric';
import type { Chart } from './chart';
import type { CodedRows, CodingRequest, Design, DesignRequest, MatrixFor } from './design/design';
import type { Schema } from './design/schema';
import type { Warn } from './errors';
import type { Executor, Task } from './executor';
import type { Column } from './frame/column';
import type { Frame } from './frame/frame';
import type { OptionSchemas, OptionValues } from './options';
import type { Fit } from './runtime/fit';
import type { Runtime } from './runtime/runtime';

export type Scalar = number | string | boolean | null;

export interface Coefficient {
  /** The `by` group. */
  readonly group?: string;
  readonly tau?: number;
  readonly term: string;
  /** `null` when it cannot be estimated; a warning says why. */
  readonly estimate: number | null;
  readonly stdError?: number | null;
  readonly lower?: number | null;
  readonly upper?: number | null;
  /** The t or z value. */
  readonly statistic?: number | null;
  readonly pValue?: number | null;
  readonly [more: string]: Scalar | undefined;
}

/** Figures for one level, or one fitted family. */
export interface Statistics {
  readonly group?: string;
  readonly tau?: number;
  readonly objective?: number | null;
  readonly logLikelihood?: number | null;
  readonly [more: string]: Scalar | undefined;
}

export interface Progress {
  readonly stage: string;
  readonly done: number;
  readonly total: number;
}

/** What the runtime lends to predictions and views. */
export interface Context {
  readonly runtime: Runtime;
  /** Adds a warning to the result. A repeat is dropped. */
  readonly warn: Warn;
  /** Builds a design matrix and learns its schema. Dropped rows and aliased columns become warnings. */
  design<const Request extends DesignRequest>(data: Frame, request: Request): Design<MatrixFor<Request>>;
  /** Codes new data as the training data were coded, passing over rows with missing values. */
  code<const Request extends CodingRequest>(
    data: Frame,
    schema: Schema,
    request?: Request,
  ): CodedRows<MatrixFor<Request>>;
}

/** What the runtime lends to fits and simulations. */
export interface RunContext extends Context {
  /** To pass on to a nested `runtime.fit`. */
  readonly settings: { readonly seed: number; readonly signal?: AbortSignal; readonly executor: Executor };
  /** A new stream. The k-th one asked for depends only on the seed and k. */
  random(): Random;
  progress(stage: string, done: number, total: number): void;
  /** Await this in long loops: it lets the event loop run now and then, and throws once the work is cancelled. */
  checkpoint(): Promise<void>;
  /** Runs a registered task on each input through the executor, reporting progress as `stage`. */
  map<Shared, Input, Output>(
    task: Task<Shared, Input, Output>,
    shared: Shared,
    inputs: readonly Input[],
    stage?: string,
  ): Promise<Output[]>;
}

export interface FitResult<State> {
  readonly coefficients: readonly Coefficient[];
  readonly statistics: readonly Statistics[];
  readonly rowsUsed: number;
  readonly rowsDropped: number;
  /** Summaries, which are saved with the fit. Tables with a row for each data row belong in `views`. */
  readonly tables?: Readonly<Record<string, Frame>>;
  /** What prediction needs, as plain data: objects, arrays, typed arrays, maps and frames. */
  readonly state: State;
}

export interface PredictionResult {
  readonly tau?: readonly number[];
  /** One array for each level. */
  readonly quantiles?: readonly Float64Array[];
  /** Other outputs, such as a mean or standard errors. */
  readonly columns?: Readonly<Record<string, Float64Array | Column>>;
  /** The data rows that the arrays are for, if not all of them. The others come out as missing. */
  readonly rows?: Int32Array;
}

/** Outputs that are computed when asked for, and never saved. */
export interface Views {
  /** The first one is the model's main picture. */
  readonly charts?: Readonly<Record<string, () => Chart>>;
  readonly rowTables?: Readonly<Record<string, () => Frame>>;
}

/** Claims about a model. They select its conformance checks, and tell `resample` what it may do. */
export type Capability =
  /** `predict` gives a quantile for each level of `tau`. */
  | 'quantiles'
  /** It minimises the plain check loss, so about a share τ of the rows lie under the fit. */
  | 'check-loss'
  /** Multiplying the response by c > 0 multiplies the predictions by c. */
  | 'scale-equivariant'
  /** The fit of −y at τ is minus the fit of y at 1 − τ. */
  | 'sign-equivariant'
  /** Adding a linear function of the covariates to the response adds it to the predictions. */
  | 'shift-equivariant'
  /** An invertible linear change of the covariates leaves the predictions as they are. */
  | 'design-equivariant'
  /** A whole-number weight acts as that many copies of the row. */
  | 'frequency-weights';

export interface Model<
  Name extends string = string,
  Options extends OptionSchemas = OptionSchemas,
  State = unknown,
  PredictOptions extends OptionSchemas = OptionSchemas,
> {
  readonly name: Name;
  readonly description: string;
  /** Declared once; checks, types, flags and help all come from here. The runtime adds `by`, `seed` and its own. */
  readonly options: Options;
  readonly predictOptions?: PredictOptions;
  readonly capabilities: readonly Capability[];
  fit(data: Frame, options: OptionValues<Options>, context: RunContext): FitResult<State> | Promise<FitResult<State>>;
  predict(state: State, data: Frame, options: OptionValues<PredictOptions>, context: Context): PredictionResult;
  /** @param data the training data; absent for a fit that was loaded without them */
  views?(fit: Fit<State>, data: Frame | undefined, context: Context): Views;
  /** When the shape of `State` changes, add a function that brings the previous shape up to date. Never remove one. */
  readonly migrations?: readonly ((state: never) => unknown)[];
}

/** Gives a model its types. */
export function defineModel<
  const Name extends string,
  Options extends OptionSchemas,
  State,
  PredictOptions extends OptionSchemas = Record<never, never>,
>(model: Model<Name, Options, State, PredictOptions>): Model<Name, Options, State, PredictOptions> {
  return model;
}

/** What front ends show of a simulation. It may hold more, such as its draws. */
export interface SimulationResult {
  readonly statistics: readonly Statistics[];
  readonly tables?: Readonly<Record<string, Frame>>;
  views?(): Views;
}

export interface Simulation<
  Name extends string = string,
  Options extends OptionSchemas = OptionSchemas,
  Result extends SimulationResult = SimulationResult,
> {
  readonly name: Name;
  readonly description: string;
  readonly options: Options;
  run(options: OptionValues<Options>, context: RunContext): Result | Promise<Result>;
}

/** Gives a simulation its types. */
export function defineSimulation<
  const Name extends string,
  Options extends OptionSchemas,
  Result extends SimulationResult,
>(simulation: Simulation<Name, Options, Result>): Simulation<Name, Options, Result> {
  return simulation;
}

/** The rows of `fit.coefficients` for one level, with `null` for the aliased columns. */
export function coefficientRows(
  schema: Pick<Schema, 'names' | 'kept'>,
  tau: number | undefined,
  describe: (column: number) => { readonly estimate: number | null } & Partial<Coefficient>,
): Coefficient[] {
  const columns = new Map(schema.kept.map((position, column) => [position, column]));
  return schema.names.map((term, position) => {
    const column = columns.get(position);
    return {
      ...(tau === undefined ? {} : { tau }),
      term,
      ...(column === undefined ? { estimate: null } : describe(column)),
    };
  });
}

import type { Matrix, Random } from '@tauline/numeric';
import type { Chart } from './chart';
import type { WarningCode } from './codes';
import type { CodedRows, CodingRequest, Design, DesignRequest, MatrixFor } from './design/design';
import type { Schema } from './design/schema';
import type { Warn } from './errors';
import type { Executor, Task } from './executor';
import type { Column } from './frame/column';
import type { Frame } from './frame/frame';
import type { OptionSchemas, OptionValues } from './options';
import type { BoostedPredictor, LinearPredictor } from './predictor';
import type { Fit } from './runtime/fit';
import type { Runtime } from './runtime/runtime';
import type { LevelParameters, Uncertainty } from './uncertainty/uncertainty';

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
  /** What the rest of this stage will take at its pace so far, once it has run for a second. */
  readonly secondsLeft?: number;
  /** At the start of long work: a sentence on how long it will take, and what is quicker. Show it at once. */
  readonly notice?: string;
}

/** What the runtime lends to predictions and views. */
export interface Context {
  readonly runtime: Runtime;
  /** Adds a warning to the result. A repeat is dropped. */
  readonly warn: Warn;
  /** In `predict`, the fit's uncertainty, for a model that forms its intervals itself. */
  readonly uncertainty?: Uncertainty;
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
  /** In a bootstrap's refit, what the model's `hold` gave for the fit to all the rows. */
  readonly held?: unknown;
  /**
   * In a fit, the data before `subset` and `by` chose from them, and where each chosen row lies in those.
   * @internal
   */
  readonly whole?: { readonly data: Frame; readonly rows?: ArrayLike<number> };
  /** A new stream. The k-th one asked for depends only on the seed and k. */
  random(): Random;
  progress(stage: string, done: number, total: number): void;
  /**
   * Says, before the work begins, about how long it will take on one core. If that is long, the user is told at once.
   * @param quicker a sentence that names what would take less time
   */
  expectSeconds(seconds: number, quicker: string): void;
  /** Await this in long loops: it lets the event loop run now and then, and throws once the work is cancelled. */
  checkpoint(): Promise<void>;
  /**
   * Runs a registered task on each input through the executor, reporting progress as `stage`.
   * @param sizes how many steps of progress each input stands for; one each by default
   */
  map<Shared, Input, Output>(
    task: Task<Shared, Input, Output>,
    shared: Shared,
    inputs: readonly Input[],
    stage?: string,
    sizes?: readonly number[],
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
  /** From this the runtime fills in the coefficients' errors and tests, and gives intervals, contrasts and margins. */
  readonly uncertainty?: Uncertainty;
  /** The runtime's checks of the inference that this fit is exempt from, because its method holds there. */
  readonly robustTo?: readonly ('extreme-levels' | 'few-clusters' | 'small-clusters')[];
  /** The options that the model chose for itself, such as the method that "auto" came to. `conditions` are judged by them. */
  readonly settled?: Readonly<Record<string, unknown>>;
}

export interface PredictionResult {
  readonly tau?: readonly number[];
  /** One array for each level. */
  readonly quantiles?: readonly Float64Array[];
  /** Other outputs, such as a mean or standard errors. */
  readonly columns?: Readonly<Record<string, Float64Array | Column>>;
  /** The level of each such output that belongs to one, so that it gets that level's uncertainty. */
  readonly columnLevels?: Readonly<Record<string, number>>;
  /** The quantiles are exp(x'β), so their limits are formed on the log scale, and stay positive. */
  readonly logLinear?: boolean;
  /** The data rows that the arrays are for, if not all of them. The others come out as missing. */
  readonly rows?: Int32Array;
  /**
   * For outputs that are not simply the design times the coefficients: the derivatives of each, by a name such as `q0.5`
   * or `mean`, with a column for each of its level's parameters. It is called only for intervals and margins.
   */
  readonly gradients?: () => Readonly<Record<string, Matrix | undefined>>;
  /** For an output that has no derivatives: its values in each of the model's own draws, and any range that holds its limits. */
  readonly drawn?: (name: string) => { replicates: Float64Array[]; range?: readonly [number, number] } | undefined;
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
  /** `predict` takes `tau`, at any level and whatever the levels of the fit. */
  | 'any-level'
  /** Its rows are one series in order of time, so they cannot be resampled or cut into folds. */
  | 'series'
  /** It fits and predicts rows in which covariates are missing. */
  | 'missing-covariates'
  /** Its predictions change only in jumps, so they have no slopes. */
  | 'piecewise-constant'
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

/** What other options must be, all together: set (`true`), not set (`false`), or one of some values. */
export type Condition = Readonly<Record<string, boolean | readonly Scalar[] | undefined>>;

/** Released names that have been replaced, each with the present one. Results carry both. */
export interface FormerNames {
  readonly statistics?: Readonly<Record<string, string>>;
  readonly warnings?: Readonly<Partial<Record<WarningCode, WarningCode>>>;
}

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
  /** The runtime adds `interval`, `level`, `scale`, `sort` and `badRows`, unless the model declares them itself. */
  readonly predictOptions?: PredictOptions;
  /** For a model whose predictions are whole numbers: the options of a smooth one, from which margins are taken. */
  readonly smoothPrediction?: Readonly<Record<string, unknown>>;
  /** The few options that help lists first, besides the required ones and `tau`, `weights`, `cluster`, `method` and `inference`. */
  readonly mainOptions?: readonly string[];
  /** When an option has an effect: under a condition, or any of several. One that is given in vain is warned of. */
  readonly conditions?: Readonly<Record<string, Condition | readonly Condition[]>>;
  readonly formerNames?: FormerNames;
  readonly capabilities: readonly Capability[];
  fit(data: Frame, options: OptionValues<Options>, context: RunContext): FitResult<State> | Promise<FitResult<State>>;
  predict(state: State, data: Frame, options: OptionValues<PredictOptions>, context: Context): PredictionResult;
  /** The quantiles of `predict` at its default options, as data to export. It gives nothing for a state that has no such form. */
  predictor?(state: State): LinearPredictor | BoostedPredictor | undefined;
  /** The state without what only charts, tables and intervals need, for a slim fit. */
  slim?(state: State, runtime: Runtime): State;
  /** Whether a row's prediction depends on other rows, in another way than by `lag` in a formula. */
  readsOtherRows?(state: State, runtime: Runtime): boolean;
  /** The state at other parameter values. With it, predictions that are not linear in them get numerical derivatives. */
  withEstimates?(state: State, parameters: readonly LevelParameters[]): State;
  /** The lowest and highest `tau` that `predict` takes, where that depends on the fit. Centiles are read over that range. */
  levelRange?(state: State): readonly number[] | undefined;
  /** The response that a prediction is of, as an expression, if that need not be the left side of `formula`. */
  responseOf?(options: OptionValues<Options>, predictOptions: OptionValues<PredictOptions>): string;
  /** What the fit took from the data that gives its coefficients their meaning. A bootstrap's refits get it as `held`. */
  hold?(fit: Fit<State>): unknown;
  /** @param data the training data; absent for a fit that was loaded without them */
  views?(fit: Fit<State>, data: Frame | undefined, context: Context): Views;
  /** When the shape of `State` changes, add a function that brings the previous shape up to date. Never remove one. */
  readonly migrations?: readonly ((state: never) => unknown)[];
  /** Finds the uncertainty of a fit saved in format version 1, which had no place for it. Its state is as it was saved. */
  recoverUncertainty?(saved: FitResult<never>): Uncertainty | undefined;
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

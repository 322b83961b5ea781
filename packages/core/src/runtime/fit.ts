import type { Chart } from '../chart';
import type { Failure, Warn, Warning } from '../errors';
import { conformColumns, type ColumnType } from '../frame/column-types';
import { Frame, type Columns, type FrameInput } from '../frame/frame';
import type { Coefficient, Context, FitResult, Model, PredictionResult, Scalar, Statistics, Views } from '../model';
import { refuseMissing, skipBadRows, withCure } from '../prediction/bad-rows';
import { predictFit, readsOtherRows, splitPredictOptions } from '../prediction/predict';
import { Prediction } from '../prediction/prediction';
import { createScorer, type Scorer, type ScorerOptions } from '../prediction/scorer';
import { Estimates } from '../uncertainty/estimates';
import type { Uncertainty } from '../uncertainty/uncertainty';
import { withFormerCodes } from '../vocabulary';
import { createContext, type Host } from './context';
import { findCoefficient } from './find-coefficient';
import { groupViews, predictGroups } from './groups';
import { warnOfMissingPredictions } from './no-silent-gaps';
import type { ResultTypes } from './result-types';
import type { Runtime } from './runtime';
import { saveFit, type SavedFit } from './saved';

/** One group of a fit with `by`. It has a fit, or the reason that it has none. */
export interface FitGroup<State = unknown> {
  /** Such as `region=south, year=2020`. */
  readonly label: string;
  /** The group's level in each `by` column. */
  readonly levels: readonly string[];
  readonly fit?: Fit<State>;
  readonly error?: Failure;
}

/** A fit's data, apart from its model. */
export interface FitParts<State = unknown> extends FitResult<State> {
  readonly options: Readonly<Record<string, unknown>>;
  readonly seed: number;
  readonly warnings: readonly Warning[];
  readonly groups?: readonly FitGroup<State>[];
  readonly columnTypes?: readonly ColumnType[];
  readonly reading?: Readonly<Record<string, unknown>>;
}

type Settings = Readonly<Record<string, unknown>>;

const SLIM: Warning = {
  code: 'slim-fit',
  message: 'This fit is slim: it holds only what prediction needs. For anything else, use the whole fit.',
};

/** A record whose values are each computed when first read. */
export function lazily<Value>(makers: Readonly<Record<string, () => Value>> = {}): Readonly<Record<string, Value>> {
  const record = {};
  for (const [name, make] of Object.entries(makers)) {
    let value: Value | undefined;
    Object.defineProperty(record, name, { enumerable: true, get: () => (value ??= make()) });
  }
  return record;
}

/** A fitted model. `JSON.stringify` saves it and `runtime.load` brings it back. */
export class Fit<
  State = unknown,
  PredictOptions = Readonly<Record<string, unknown>>,
  Own extends ResultTypes = ResultTypes,
> {
  readonly model: string;
  /** The options used, with their defaults. Functions and data among them are not saved. */
  readonly options: Settings & Own['options'];
  readonly seed: number;
  readonly rowsUsed: number;
  readonly rowsDropped: number;
  readonly coefficients: readonly (Coefficient & Own['coefficients'])[];
  readonly statistics: readonly (Statistics & Own['statistics'])[];
  readonly warnings: readonly Warning[];
  readonly tables: Readonly<Record<string, Frame>> & Own['tables'];
  /** The model's own data. With `by`, each group's fit has its own and this is `undefined`. */
  readonly state: State;
  /** The covariance or draws, if the fit has any. With `by`, each group's fit has its own. */
  readonly uncertainty?: Uncertainty;
  readonly groups?: readonly FitGroup<State>[];
  /** What each column in use held at the fit. New rows are read accordingly. Fits from format version 1 have none. */
  readonly columnTypes?: readonly ColumnType[];
  /**
   * For a fit that the command made, the reading flags that say what its columns mean, such as `na`.
   * @internal
   */
  readonly reading?: Readonly<Record<string, unknown>>;
  readonly #estimates: Estimates | undefined;
  readonly #host: Host;
  readonly #data: Frame | undefined;
  #views: { charts: Readonly<Record<string, Chart>>; rowTables: Readonly<Record<string, Frame>> } | undefined;

  /** @internal */
  constructor(host: Host, model: string, parts: FitParts<State>, data: Frame | undefined) {
    this.model = model;
    this.options = parts.options;
    this.seed = parts.seed;
    this.rowsUsed = parts.rowsUsed;
    this.rowsDropped = parts.rowsDropped;
    this.coefficients = parts.coefficients;
    this.statistics = parts.statistics;
    this.warnings = parts.warnings;
    this.tables = parts.tables ?? {};
    this.state = parts.state;
    this.uncertainty = parts.uncertainty;
    this.groups = parts.groups;
    this.columnTypes = parts.columnTypes;
    this.reading = parts.reading;
    this.#estimates = parts.uncertainty && new Estimates(parts.coefficients, parts.uncertainty);
    this.#host = host;
    this.#data = data;
    Object.freeze(this);
  }

  /** @internal */
  get runtime(): Runtime {
    return this.#host.runtime;
  }

  /** @internal */
  get estimates(): Estimates | undefined {
    return this.#estimates;
  }

  /**
   * A copy with some parts replaced.
   * @internal
   */
  with(parts: Partial<FitParts<State>>): Fit<State, PredictOptions> {
    return new Fit(this.#host, this.model, { ...this, ...parts }, this.#data);
  }

  /**
   * New rows, with each column in the type that it had at the fit.
   * @internal
   */
  read(data: FrameInput, warn: Warn): Frame {
    return conformColumns(Frame.lazy(data), this.columnTypes ?? [], warn);
  }

  get #model(): Model {
    return this.#host.runtime.model(this.model);
  }

  #view(): { charts: Readonly<Record<string, Chart>>; rowTables: Readonly<Record<string, Frame>> } {
    if (this.#views) return this.#views;
    const fit = this as Fit<unknown, never> as Fit;
    let views: Views | undefined;
    if (this.groups) views = groupViews(this.groups);
    else if (!this.warnings.some(({ code }) => code === SLIM.code))
      views = this.#model.views?.(fit, this.#data, createContext(this.#host, []));
    return (this.#views = { charts: lazily(views?.charts), rowTables: lazily(views?.rowTables) });
  }

  /** The model's pictures, the main one first. Those that show the data need them: pass them to `load`. */
  get charts(): Readonly<Record<string, Chart>> {
    return this.#view().charts;
  }

  /** Tables with a row for each training row. They are not saved: pass the data to `load` to have them again. */
  get rowTables(): Readonly<Record<string, Frame>> {
    return this.#view().rowTables;
  }

  /**
   * One row of `coefficients`.
   * @param where its level, or the fields that single it out, such as `{ tau: 0.5, group: 'sex=f' }`
   */
  coefficient(term: string, where?: number | Readonly<Record<string, Scalar>>): Coefficient & Own['coefficients'] {
    return findCoefficient(this.coefficients, term, typeof where === 'number' ? { tau: where } : (where ?? {}));
  }

  #predictRows(data: Frame, given: Settings, badRows: unknown, warnings: Warning[]): PredictionResult {
    const open = (own: Warning[]): Context => ({ ...createContext(this.#host, own), uncertainty: this.uncertainty });
    const context = open(warnings);
    if (this.groups) {
      splitPredictOptions(this.#model, given);
      return predictGroups(this.groups, this.options.by as string[], data, { ...given, badRows }, context.warn);
    }
    const fit = this as Fit<unknown, never> as Fit;
    const predict = (rows: Frame, own: Context): PredictionResult => predictFit(fit, this.#model, rows, given, own);
    const result =
      badRows === 'missing'
        ? skipBadRows(data, predict, open, context.warn, readsOtherRows(fit))
        : predict(data, context);
    warnOfMissingPredictions(result, warnings, context.warn);
    return result;
  }

  predict<Data = never>(newData: FrameInput | Columns<Data>, options?: PredictOptions): Prediction {
    const given = (options ?? {}) as Settings;
    const badRows = given.badRows ?? this.options.badRows;
    const warnings: Warning[] = [];
    const data = this.read(newData as FrameInput, createContext(this.#host, warnings).warn);
    try {
      const result = this.#predictRows(data, given, badRows, warnings);
      if (badRows === 'strict') refuseMissing(result, warnings);
      return new Prediction(result, data.rowCount, withFormerCodes(this.#model, warnings));
    } catch (error) {
      throw badRows === 'missing' ? error : withCure(error);
    }
  }

  /**
   * A function from one row to its quantiles, for a service. It takes the options of `predict`, but for `interval`.
   * It refuses a row that it cannot score, even for a missing value, unless `badRows` is `'missing'`.
   */
  scorer(options?: PredictOptions & ScorerOptions): Scorer {
    return createScorer(this as Fit<unknown, never> as Fit, this.#host, { ...options });
  }

  /** A copy that holds only what prediction needs. It has no coefficients, tables, charts or intervals, and saves small. */
  slim(): Fit<State, PredictOptions, Own> {
    const groups = this.groups?.map((group) => ({ ...group, fit: group.fit?.slim() }));
    const state = groups ? this.state : ((this.#model.slim?.(this.state, this.runtime) ?? this.state) as State);
    const emptied = { coefficients: [], statistics: [], tables: {}, uncertainty: undefined, warnings: [SLIM] };
    return new Fit(this.#host, this.model, { ...this, ...emptied, state, groups }, undefined);
  }

  toJSON(): SavedFit {
    return saveFit(this.#model, this);
  }
}

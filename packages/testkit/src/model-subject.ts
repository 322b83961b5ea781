import { Frame, type Capability, type Fit, type FrameInput, type Model, type Runtime } from '@tauline/core';
import { range } from '@tauline/numeric';
import { sampleData } from './arbitraries';
import { ensureClose, type SuiteSettings } from './check';

type Options = Readonly<Record<string, unknown>>;

export interface ModelCase extends SuiteSettings {
  /** Laid over the formula `y ~ x1 + x2 + group`, and over the levels 0.31 and 0.73 if the model takes `tau`. */
  readonly options?: Options;
  /** Data for a seed. By default `sampleData`. */
  readonly data?: (seed: number) => FrameInput;
  /** The numeric column that the checks transform, and make missing (`y`). */
  readonly response?: string;
  /** Two numeric columns that enter the model linearly (`x1`, `x2`). */
  readonly covariates?: readonly [string, string];
  /** Added to the model's own, for a method that has more than the model can promise for all its methods. */
  readonly capabilities?: readonly Capability[];
  /** Data sets for each check (2). */
  readonly runs?: number;
  /** Relative, on predictions (1e-7). */
  readonly tolerance?: number;
}

/** Every number that a fit predicts for the data. */
export function predicted(fit: Fit, data: Frame): number[] {
  const columns = [...fit.predict(data).toFrame().toColumns().values()];
  return columns.flatMap((column) => [...(column.kind === 'factor' ? column.codes : column.values)]);
}

export function change(data: Frame, name: string, value: (old: number, row: number) => number): Frame {
  return data.with(new Map([[name, data.numbers(name).map(value)]]));
}

export function quantilesOf(fit: Fit, data: Frame): number[] {
  return fit.predict(data).quantiles.flatMap((values) => [...values]);
}

/** A model under test, with the case's options and data. */
export interface Subject {
  readonly runtime: Runtime;
  readonly model: Model;
  readonly suite: ModelCase;
  readonly options: Options;
  readonly response: string;
  readonly covariates: readonly [string, string];
  readonly tolerance: number;
  takes(option: string): boolean;
  can(capability: Capability): boolean;
  makeData(seed: number): Frame;
  fit(data: FrameInput, more?: Options): Promise<Fit>;
  weigh(data: Frame, weight: (row: number) => number): Promise<Fit>;
  /** A check that runs on `count` data sets, each with its fit. */
  forData(check: (data: Frame, base: Fit) => Promise<void> | void, count?: number): () => Promise<void>;
  /** Two fits must predict the same for the data. */
  agree(a: Fit, b: Fit, data: Frame, what: string): void;
}

export function subjectOf(runtime: Runtime, name: string, suite: ModelCase): Subject {
  const { response = 'y', covariates = ['x1', 'x2'], runs = 2, tolerance = 1e-7 } = suite;
  const model = runtime.model(name);
  const takes = (option: string): boolean => option in model.options;
  const options: Options = {
    ...(takes('formula') && { formula: 'y ~ x1 + x2 + group' }),
    ...(takes('tau') && { tau: [0.31, 0.73] }),
    ...suite.options,
  };
  const fit: Subject['fit'] = (data, more) => runtime.fit(name, data, { ...options, ...more });
  const makeData = (seed: number): Frame => Frame.from((suite.data ?? sampleData)(seed));
  const baselines: Promise<Fit>[] = [];
  return {
    runtime,
    model,
    suite,
    options,
    response,
    covariates,
    tolerance,
    takes,
    can: (capability) => [...model.capabilities, ...(suite.capabilities ?? [])].includes(capability),
    makeData,
    fit,
    weigh: (data, weight) =>
      fit(data.with({ caseWeight: range(data.rowCount).map(weight) }), { weights: 'caseWeight' }),
    forData:
      (check, count = runs) =>
      async () => {
        for (let seed = 1; seed <= count; seed++) {
          baselines[seed] ??= fit(makeData(seed));
          await check(makeData(seed), await baselines[seed]);
        }
      },
    agree: (a, b, data, what) => ensureClose(predicted(a, data), predicted(b, data), tolerance, what),
  };
}

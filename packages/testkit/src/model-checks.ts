import { Frame, type Capability, type Fit, type FrameInput, type Runtime } from '@tauline/core';
import { Random } from '@tauline/numeric';
import { sampleData } from './arbitraries';
import {
  applyExemptions,
  distantExecutor,
  ensure,
  ensureCancellable,
  ensureClose,
  ensureRefused,
  fingerprint,
} from './check';
import type { Checks, SuiteSettings } from './check';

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
function predicted(fit: Fit, data: Frame): number[] {
  const columns = [...fit.predict(data).toFrame().toColumns().values()];
  return columns.flatMap((column) => [...(column.kind === 'factor' ? column.codes : column.values)]);
}

function change(data: Frame, name: string, value: (old: number, row: number) => number): Frame {
  return data.with(new Map([[name, data.numbers(name).map(value)]]));
}

/** The checks for a model, chosen by its capabilities and its options. */
export function modelChecks(
  { untyped: runtime }: { readonly untyped: Runtime },
  name: string,
  suite: ModelCase = {},
): Checks {
  const { response = 'y', covariates: [first, second] = ['x1', 'x2'], runs = 2, tolerance = 1e-7 } = suite;
  const model = runtime.model(name);
  const takes = (option: string): boolean => option in model.options;
  const can = (capability: Capability): boolean =>
    [...model.capabilities, ...(suite.capabilities ?? [])].includes(capability);
  const options: Options = {
    ...(takes('formula') && { formula: 'y ~ x1 + x2 + group' }),
    ...(takes('tau') && { tau: [0.31, 0.73] }),
    ...suite.options,
  };
  const fit = (data: FrameInput, more: Options = {}): Promise<Fit> => runtime.fit(name, data, { ...options, ...more });
  const makeData = (seed: number): Frame => Frame.from((suite.data ?? sampleData)(seed));
  const baselines: Promise<Fit>[] = [];
  const forData =
    (check: (data: Frame, base: Fit) => Promise<void> | void, count = runs) =>
    async () => {
      for (let seed = 1; seed <= count; seed++)
        await check(makeData(seed), await (baselines[seed] ??= fit(makeData(seed))));
    };
  const agree = (a: Fit, b: Fit, data: Frame, what: string): void =>
    ensureClose(predicted(a, data), predicted(b, data), tolerance, what);
  const quantiles = (of: Fit, data: Frame): number[] => of.predict(data).quantiles.flatMap((values) => [...values]);
  const everyRow = (data: Frame): number[] => Array.from({ length: data.rowCount }, (_, i) => i);
  const weigh = (data: Frame, weight: (row: number) => number): Promise<Fit> =>
    fit(data.with({ caseWeight: everyRow(data).map(weight) }), { weights: 'caseWeight' });

  const checks: Checks = {
    'well-formed result': forData((data, base) => {
      ensure(
        base.rowsUsed + base.rowsDropped === data.rowCount,
        'rowsUsed and rowsDropped do not add up to the rows given.',
      );
      for (const row of [...base.coefficients, ...base.statistics])
        ensure(!Object.values(row).some(Number.isNaN), `NaN in ${fingerprint(row)}; use null.`);
      ensure(
        base.warnings.length > 0 || base.coefficients.every(({ estimate }) => estimate !== null),
        'An estimate is null, with no warning.',
      );
      const explained = base.warnings.length + base.predict(data).warnings.length > 0;
      ensure(predicted(base, data).length > 0, 'The fit predicts nothing.');
      ensure(explained || !predicted(base, data).some(Number.isNaN), 'A prediction is NaN, with no warning.');
      ensure(!can('quantiles') || base.predict(data).quantiles.length > 0, 'The fit predicts no quantiles.');
      for (const chart of Object.values(base.charts))
        ensure(
          chart.title && chart.x.label && chart.y.label && chart.marks.length > 0,
          'A chart lacks a title, labels or marks.',
        );
      for (const table of Object.values(base.rowTables)) ensure(table.rowCount > 0, 'A row table is empty.');
      for (const info of runtime.describe('model', name))
        ensure(info.description, `The option "${info.name}" has no description.`);
    }),
    'row order': forData(async (data, base) =>
      agree(await fit(data.take(new Random(1).shuffle(everyRow(data)))), base, data, 'After shuffling the rows'),
    ),
    'missing rows': forData(async (data, base) => {
      const padded = await fit(Frame.concat([change(data.take([3]), response, () => NaN), data]));
      ensure(
        padded.rowsDropped === base.rowsDropped + 1 && padded.warnings.length > 0,
        'A row with a missing response was not counted and reported.',
      );
      agree(padded, base, data, 'With an incomplete row added');
    }, 1),
    'same seed, same result': forData(
      async (data, base) => ensure(fingerprint(await fit(data)) === fingerprint(base), 'Two runs differ.'),
      1,
    ),
    'save and load': forData((data, base) => {
      const loaded = runtime.load(JSON.parse(JSON.stringify(base)));
      ensure(fingerprint(loaded) === fingerprint(base), 'The loaded fit differs from the one saved.');
      ensureClose(predicted(loaded, data), predicted(base, data), 0, 'After loading');
      ensure(
        Object.values(loaded.charts).every((chart) => chart.marks.length > 0),
        'A chart of the loaded fit is empty.',
      );
    }),
    'rows predicted alone': forData((data, base) => {
      const loaded = runtime.load(JSON.stringify(base));
      const together = predicted(base, data).filter((_, k) => k % data.rowCount === 4);
      ensureClose(predicted(loaded, data.take([4])), together, Math.max(tolerance, 1e-9), 'For one row alone');
    }, 1),
    'inputs unchanged': forData(async (data) => {
      const before = fingerprint([data.toColumns(), options]);
      (await fit(data)).predict(data);
      ensure(fingerprint([data.toColumns(), options]) === before, 'The model changed its data or options.');
    }, 1),
    'every executor': forData(async (data, base) => {
      for (const executor of [distantExecutor, ...(suite.executors ?? [])]) {
        ensure(
          fingerprint(await fit(data, { executor })) === fingerprint(base),
          `The executor "${executor.name}" gives another result.`,
        );
      }
    }, 1),
    cancellation: () => ensureCancellable((more) => fit(makeData(1), more)),
    'clear refusals': async () => {
      const data = makeData(1);
      await ensureRefused(
        () => fit(data.select(data.names.filter((each) => each !== response))),
        response,
        'Data without the response',
      );
      await ensureRefused(
        () => fit(change(data, response, (old, row) => (row === 2 ? Infinity : old))),
        '',
        'An infinite response',
      );
      await ensureRefused(() => fit(data.take([])), '', 'Data without rows');
      if (takes('tau')) await ensureRefused(() => fit(data, { tau: 50 }), 'tau', 'A level of 50');
      if (takes('weights'))
        await ensureRefused(() => weigh(data, (row) => (row === 2 ? -1 : 1)), 'caseWeight', 'A negative weight');
    },
  };
  if (takes('weights')) {
    checks['zero weights'] = forData(async (data) => {
      const wild = change(data.take([0, 1, 2, 3, 4, 5]), response, (old) => 50 * old + 50);
      agree(
        await weigh(Frame.concat([data, wild]), (row) => Number(row < data.rowCount)),
        await weigh(data, () => 1),
        data,
        'With rows of weight 0 added',
      );
    }, 1);
  }
  if (can('frequency-weights')) {
    checks['weights as repeated rows'] = forData(async (data) => {
      const weight = (row: number): number => 1 + ((row * row + (row >> 2)) % 3);
      const repeated = data.take(everyRow(data).flatMap((row) => new Array<number>(weight(row)).fill(row)));
      agree(await weigh(data, weight), await fit(repeated), data, 'With weights for repeats');
    });
  }
  if (can('check-loss')) {
    checks['quantile counts'] = forData((data, base) => {
      const { tau, quantiles: fitted } = base.predict(data);
      const y = data.numbers(response);
      tau.forEach((level, k) => {
        const count = (side: number): number =>
          y.filter((value, i) => value - fitted[k][i] < side * tolerance * (1 + Math.abs(value))).length;
        ensure(
          count(-1) <= level * y.length + 1e-9 && level * y.length <= count(1) + 1e-9,
          `At ${level}, ${count(-1)} of ${y.length} rows lie under the fit.`,
        );
      });
    });
  }
  if (can('scale-equivariant')) {
    checks['scale equivariance'] = forData(async (data, base) => {
      for (const factor of [1e-8, 1e8]) {
        const scaled = change(data, response, (old) => old * factor);
        ensureClose(
          quantiles(await fit(scaled), scaled).map((value) => value / factor),
          quantiles(base, data),
          tolerance,
          `With the response times ${factor}`,
        );
      }
    }, 1);
  }
  if (can('sign-equivariant')) {
    checks['sign equivariance'] = forData(async (data, base) => {
      const { tau, quantiles: expected } = base.predict(data);
      const mirrored = await fit(
        change(data, response, (old) => -old),
        { tau: tau.map((level) => 1 - level) },
      );
      const actual = mirrored.predict(data).quantiles.toReversed();
      expected.forEach((values, k) =>
        ensureClose(
          actual[k].map((value) => -value),
          values,
          tolerance,
          'With the response negated',
        ),
      );
    });
  }
  if (can('shift-equivariant')) {
    checks['shift equivariance'] = forData(async (data, base) => {
      const shift = data.numbers(first).map((value) => 3 - 2 * value);
      const moved = await fit(change(data, response, (old, row) => old + shift[row]));
      ensureClose(
        quantiles(moved, data).map((value, k) => value - shift[k % data.rowCount]),
        quantiles(base, data),
        tolerance,
        'With a line added to the response',
      );
    });
  }
  if (can('design-equivariant')) {
    checks['design equivariance'] = forData(async (data, base) => {
      const mixed = change(data, first, (old, row) => 5 + 3 * old - data.numbers(second)[row]);
      ensureClose(quantiles(await fit(mixed), mixed), quantiles(base, data), tolerance, 'With the covariates mixed');
    });
  }
  return applyExemptions(checks, suite.exempt);
}

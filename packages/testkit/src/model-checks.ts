import { Frame, type Fit, type Runtime } from '@tauline/core';
import { mean, Random, range } from '@tauline/numeric';
import { capabilityChecks } from './capability-checks';
import { applyExemptions, distantExecutor, ensure, ensureCancellable, ensureClose } from './check';
import { ensureRefused, fingerprint, type Checks } from './check';
import { change, predicted, subjectOf, type ModelCase, type Subject } from './model-subject';
import { savingChecks } from './saving-checks';

export type { ModelCase };

function ensureWellFormed({ runtime, model, can }: Subject, data: Frame, base: Fit): void {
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
  for (const info of runtime.describe('model', model.name))
    ensure(info.description, `The option "${info.name}" has no description.`);
}

/** The checks of how a model runs. */
function conductChecks(subject: Subject): Checks {
  const { suite, options, response, takes, makeData, fit, weigh, forData } = subject;
  return {
    'well-formed result': forData((data, base) => ensureWellFormed(subject, data, base)),
    'same seed, same result': forData(
      async (data, base) => ensure(fingerprint(await fit(data)) === fingerprint(base), 'Two runs differ.'),
      1,
    ),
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
}

/** The checks that the fit does not depend on how the same data are written down. */
function presentationChecks({ response, covariates, tolerance, makeData, fit, forData, agree }: Subject): Checks {
  const checks: Checks = {
    'row order': forData(async (data, base) =>
      agree(await fit(data.take(new Random(1).shuffle(range(data.rowCount)))), base, data, 'After shuffling the rows'),
    ),
    'missing rows': forData(async (data, base) => {
      const padded = await fit(Frame.concat([change(data.take([3]), response, () => NaN), data]));
      ensure(
        padded.rowsDropped === base.rowsDropped + 1 && padded.warnings.length > 0,
        'A row with a missing response was not counted and reported.',
      );
      agree(padded, base, data, 'With an incomplete row added');
    }, 1),
  };
  const { names } = makeData(1);
  if (names.includes('group'))
    checks['level names'] = forData(async (data, base) => {
      const renamed = data.with({ group: reverseOrder(data.toRows().map(({ group }) => String(group))) });
      const actual = predicted(await fit(renamed), renamed);
      ensureClose(actual, predicted(base, data), tolerance, 'With the levels of "group" renamed');
    }, 1);
  if (names.includes(covariates[0]))
    checks['far-shifted covariates'] = forData(async (data, base) => {
      const shifted = change(data, covariates[0], (old) => old + 1e5);
      const actual = predicted(await fit(shifted), shifted);
      ensureClose(actual, predicted(base, data), Math.max(tolerance, 1e-4), `With 100,000 added to "${covariates[0]}"`);
    }, 1);
  return checks;
}

/** Other names for the same groups, which sort the other way round. */
function reverseOrder(labels: readonly string[]): string[] {
  const descending = [...new Set(labels)].sort().reverse();
  return labels.map((label) => `level ${String(descending.indexOf(label)).padStart(4, '0')}`);
}

function levelChecks({ takes, fit, forData }: Subject): Checks {
  if (!takes('tau')) return {};
  const heights = (of: Fit, data: Frame): { level: number; height: number }[] => {
    const { tau, quantiles } = of.predict(data);
    return quantiles.map((values, k) => ({ level: tau[k], height: mean(values.filter(Number.isFinite)) }));
  };
  return {
    'higher levels lie higher': forData(async (data, base) => {
      const found = heights(base, data);
      if (found.length === 1) {
        const other = found[0].level === 0.5 ? 0.75 : (found[0].level + 0.5) / 2;
        found.push(...heights(await fit(data, { tau: other }), data));
      }
      if (found.length === 0) return;
      const [lowest] = found.sort((a, b) => a.level - b.level);
      const highest = found[found.length - 1];
      ensure(
        lowest.height < highest.height,
        `The mean prediction is ${lowest.height} at ${lowest.level}, and ${highest.height} at ${highest.level}.`,
      );
    }, 1),
  };
}

function weightChecks({ response, takes, weigh, forData, agree }: Subject): Checks {
  if (!takes('weights')) return {};
  return {
    'zero weights': forData(async (data) => {
      const wild = change(data.take([0, 1, 2, 3, 4, 5]), response, (old) => 50 * old + 50);
      agree(
        await weigh(Frame.concat([data, wild]), (row) => Number(row < data.rowCount)),
        await weigh(data, () => 1),
        data,
        'With rows of weight 0 added',
      );
    }, 1),
    'weights count': forData(async (data) => {
      // Runs of five rows share a weight, as a model with one weight for each cluster needs.
      const favour = async (side: number): Promise<string> =>
        predicted(await weigh(data, (row) => (Math.floor(row / 5) % 2 === side ? 4 : 1)), data).join();
      ensure((await favour(0)) !== (await favour(1)), 'Opposite weights give the same predictions.');
    }, 1),
  };
}

/** The checks for a model, chosen by its capabilities and its options. */
export function modelChecks(
  { untyped: runtime }: { readonly untyped: Runtime },
  name: string,
  suite: ModelCase = {},
): Checks {
  const subject = subjectOf(runtime, name, suite);
  const groups = [conductChecks, presentationChecks, savingChecks, levelChecks, weightChecks, capabilityChecks];
  return applyExemptions(Object.assign({}, ...groups.map((group) => group(subject))), suite.exempt);
}

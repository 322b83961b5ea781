import type { Run, Runtime } from '@tauline/core';
import {
  applyExemptions,
  distantExecutor,
  ensure,
  ensureCancellable,
  fingerprint,
  type Checks,
  type SuiteSettings,
} from './check';

export interface SimulationCase extends SuiteSettings {
  readonly options: Readonly<Record<string, unknown>>;
}

/** The checks for a simulation. */
export function simulationChecks(
  { untyped: runtime }: { readonly untyped: Runtime },
  name: string,
  suite: SimulationCase,
): Checks {
  const run = (more: object = {}): Promise<Run> => runtime.simulate(name, { ...suite.options, ...more });
  const outcome = async (more?: object): Promise<string> => {
    const { charts, rowTables, seed, ...result } = await run(more);
    return fingerprint(result);
  };
  const checks: Checks = {
    'well-formed result': async () => {
      const { statistics, charts } = await run();
      ensure(
        statistics.length > 0 && !statistics.some((row) => Object.values(row).some(Number.isNaN)),
        'The statistics are absent or hold NaN.',
      );
      for (const chart of Object.values(charts))
        ensure(chart.title && chart.marks.length > 0, 'A chart lacks a title or marks.');
      for (const info of runtime.describe('simulation', name))
        ensure(info.description, `The option "${info.name}" has no description.`);
    },
    'same seed, same result': async () =>
      ensure((await outcome({ seed: 5 })) === (await outcome({ seed: 5 })), 'Two runs differ.'),
    'other seed, other result': async () =>
      ensure((await outcome({ seed: 5 })) !== (await outcome({ seed: 6 })), 'The seed is ignored.'),
    'inputs unchanged': async () => {
      const before = fingerprint(suite.options);
      await run();
      ensure(fingerprint(suite.options) === before, 'The simulation changed its options.');
    },
    'every executor': async () => {
      const expected = await outcome();
      for (const executor of [distantExecutor, ...(suite.executors ?? [])]) {
        ensure((await outcome({ executor })) === expected, `The executor "${executor.name}" gives another result.`);
      }
    },
    cancellation: () => ensureCancellable(run),
  };
  return applyExemptions(checks, suite.exempt);
}

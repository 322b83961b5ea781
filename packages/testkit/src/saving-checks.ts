import { createRuntime, type Fit, type Plugin, type Runtime } from '@tauline/core';
import { vi } from 'vitest';
import { ensure, ensureClose, fingerprint, type Checks } from './check';
import { change, predicted, type Subject } from './model-subject';

let imports = 0;

function importCopy(module: string): Promise<Record<string, Partial<Plugin> | undefined>> {
  const address = `${module}?copy=${++imports}`;
  // Node may not run TypeScript, but the test runner that loaded the module does.
  return /\.[cm]?tsx?$/.test(module) ? vi.importActual(address) : import(/* @vite-ignore */ address);
}

/** The runtime, with the module of the model's plugin evaluated anew, as a new process would have it. */
async function afresh({ runtime, model }: Subject): Promise<Runtime> {
  const owner = runtime.plugins.find((plugin) => plugin.models?.includes(model));
  if (!owner?.module) return runtime;
  const exported = await importCopy(owner.module);
  const copy = Object.values(exported).find((value) => value?.name === owner.name && value.models) as
    Plugin | undefined;
  const plugins = runtime.plugins.map((plugin) => (plugin === owner ? (copy ?? owner) : plugin));
  return plugins.reduce<Runtime>((sum, plugin) => sum.use(plugin).untyped, createRuntime().untyped);
}

/** The numbers in a fit's state, as text. */
function numbersIn(fit: Fit): string {
  const numbers: unknown[] = [];
  JSON.stringify(fit.state, (_key, item: unknown) => {
    if (typeof item === 'number') numbers.push(item);
    return item instanceof Map ? [...item] : item;
  });
  return numbers.join();
}

/** The checks that a saved fit holds all that it needs. */
export function savingChecks(subject: Subject): Checks {
  const { runtime, response, tolerance, fit, forData } = subject;
  return {
    'save and load': forData((data, base) => {
      const loaded = runtime.load(JSON.parse(JSON.stringify(base)));
      ensure(fingerprint(loaded) === fingerprint(base), 'The loaded fit differs from the one saved.');
      ensureClose(predicted(loaded, data), predicted(base, data), 0, 'After loading');
      ensureClose(predicted(runtime.load(JSON.stringify(base.slim())), data), predicted(base, data), 0, 'When slim');
      ensure(
        Object.values(loaded.charts).every((chart) => chart.marks.length > 0),
        'A chart of the loaded fit is empty.',
      );
    }),
    'rows predicted alone': forData((data, base) => {
      const loaded = runtime.load(JSON.stringify(base));
      const together = predicted(base, data).filter((_, k) => k % data.rowCount === 4);
      ensureClose(predicted(loaded, data.take([4])), together, Math.max(tolerance, 1e-9), 'For one row alone');
      const [row] = data.take([4]).toRows();
      const quantiles = base.predict([row]).quantiles.map((values) => values[0]);
      if (quantiles.length > 0)
        ensureClose(loaded.scorer({ badRows: 'missing' })(row), quantiles, 1e-9, 'From the scorer');
    }, 1),
    'state in a new process': forData(async (data, base) => {
      const saved = JSON.stringify(base);
      const expected = predicted(base, data);
      const responses = data.numbers(response);
      const other = await fit(change(data, response, (_, row) => responses[(row + 7) % data.rowCount]));
      ensureClose(predicted(runtime.load(saved), data), expected, 0, 'After a fit to other data');
      ensure(
        numbersIn(other) !== numbersIn(base),
        'Fits to different data have the same numbers in their state. Keep all that predict needs in the state.',
      );
      const restarted = await afresh(subject);
      ensureClose(predicted(restarted.load(saved), data), expected, 0, 'With the plugin imported anew');
    }, 1),
  };
}

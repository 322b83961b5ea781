// The entry of a Node worker thread.
import { createRuntime, TaulineError, type Plugin, type Runtime } from '@tauline/core';
import { answer, type Batch, type Reply } from './batch';

async function importRuntime({ plugins, task }: Batch): Promise<Runtime> {
  let runtime = createRuntime().untyped;
  for (const { name, module } of plugins) {
    const exported: unknown[] = module ? Object.values(await import(module)) : [];
    const plugin = exported.find((value) => typeof value === 'object' && (value as Plugin | null)?.name === name);
    if (plugin) runtime = runtime.use(plugin as Plugin);
    else {
      const cure = 'Give it `module: import.meta.url`, in a module that exports it.';
      throw new TaulineError(
        'plugin-not-importable',
        `A thread running "${task}" cannot import the plugin "${name}". ${cure}`,
      );
    }
  }
  return runtime;
}

// The pool notices an uncaught error but not a plain exit, which would leave its task waiting for ever.
const { exit } = process;
process.on('uncaughtExceptionMonitor', () => (process.exit = exit));
process.exit = (code): never => {
  throw new Error(`it called process.exit(${code ?? ''})`);
};

let last: { key: string; runtime: Promise<Runtime> } | undefined;

export default function work(batch: Batch): Promise<Reply> {
  const key = JSON.stringify(batch.plugins);
  if (last?.key !== key) last = { key, runtime: importRuntime(batch) };
  const { runtime } = last;
  return answer(batch, () => runtime);
}

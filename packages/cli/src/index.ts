import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { tauline } from '@tauline/all';
import { TaulineError, type Runtime } from '@tauline/core';
import { threads } from '@tauline/threads';
import { Command, CommanderError } from 'commander';
import { addFlags } from './flags';
import { importPlugins } from './plugins';
import { fitJson, fitText } from './print';
import { readCsv } from './read-csv';

async function runFit(runtime: Runtime, file: string, flags: Record<string, unknown>): Promise<void> {
  const { model, json, plot, chart, plugin, threads: workers, ...options } = flags;
  const executor = workers === 1 ? undefined : threads({ workers: workers as number | undefined });
  try {
    const fit = await runtime.fit(String(model), readCsv(file), { ...options, executor });
    for (const { message } of fit.warnings) console.error(`Warning: ${message}`);
    console.log(json ? fitJson(fit) : fitText(fit));
    if (typeof plot === 'string') {
      const { renderPng, renderSvg } = await import('@tauline/plot/node');
      const picture = fit.charts[String(chart ?? Object.keys(fit.charts)[0])];
      if (!picture) throw new TaulineError('bad-option', `The charts are: ${Object.keys(fit.charts).join(', ')}.`);
      writeFileSync(plot, plot.endsWith('.png') ? await renderPng(picture) : renderSvg(picture));
    }
  } finally {
    await executor?.close();
  }
}

async function run(args: string[]): Promise<void> {
  // The model and the plugins decide what other flags there are.
  const early = { model: { type: 'string', default: 'linear' }, plugin: { type: 'string', multiple: true } } as const;
  const { model, plugin = [] } = parseArgs({ args, options: early, strict: false }).values;
  let runtime = tauline.untyped;
  for (const specifier of [plugin].flat())
    for (const each of await importPlugins(String(specifier))) runtime = runtime.use(each);

  const program = new Command('tauline').description('Quantile regression.').exitOverride();
  const fit = program
    .command('fit <file>')
    .description('Fit a model to a CSV file.')
    .option('--model <name>', 'The model.', 'linear')
    .option('--plugin <package>', 'A package or file that exports a plugin.')
    .option('--threads <count>', 'The number of threads for long work. Default: one for each core.', Number)
    .option('--plot <file>', 'Draw a chart to an SVG or PNG file.')
    .option('--chart <name>', 'The chart to draw.')
    .option('--json', 'Print the result as JSON.')
    .action((file: string, flags: Record<string, unknown>) => runFit(runtime, file, flags));
  addFlags(fit, runtime.describe('model', String(model)));
  await program.parseAsync(args, { from: 'user' });
}

/** Runs the command line and returns its exit code. */
export async function main(args: string[]): Promise<number> {
  try {
    await run(args);
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    if (!(error instanceof TaulineError)) throw error;
    console.error(`Error: ${error.message}`);
    return error.kind === 'input' ? 2 : 1;
  }
}

import { createRequire } from 'node:module';
import type { TaulineError } from '@tauline/core';
import { Command, CommanderError } from 'commander';
import { backtestCommand } from './commands/backtest';
import { compareCommand } from './commands/compare';
import { describeCommand } from './commands/describe';
import { exportCommand } from './commands/export';
import { fitCommand } from './commands/fit';
import { forecastCommand } from './commands/forecast';
import { modelsCommand } from './commands/models';
import { savedFitCommands } from './commands/on-saved-fit';
import { scoreCommand } from './commands/score';
import { simulateCommand } from './commands/simulate';
import { tableCommand } from './commands/table';
import { workerCommand } from './commands/worker';
import { readInvocation, type CommandDefinition } from './invocation';
import { notePasswords } from './passwords';
import { addStyleFlags } from './style-flags';
import { printError } from './terminal';

const COMMANDS: readonly CommandDefinition[] = [
  fitCommand,
  ...savedFitCommands,
  tableCommand,
  exportCommand,
  compareCommand,
  scoreCommand,
  forecastCommand,
  backtestCommand,
  describeCommand,
  simulateCommand,
  modelsCommand,
  workerCommand,
];

async function run(args: readonly string[]): Promise<void> {
  const program = new Command('tauline')
    .description('Quantile regression.')
    .version(createRequire(import.meta.url)('../package.json').version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      outputError: (text) =>
        printError(
          text
            .replace(/^error: /, '')
            .trim()
            .replaceAll('\n', ' '),
        ),
    })
    .addHelpText('after', `\nExample:\n  tauline fit data.csv --formula 'y ~ x' --tau 0.1,0.5,0.9`);
  const invocation = await readInvocation(args);
  for (const define of COMMANDS) await define(program, invocation);
  const withOutputs = program.commands.find(({ options }) => options.some(({ long }) => long === '--report'));
  if (withOutputs) addStyleFlags(withOutputs, { charts: true, coefficients: invocation.command === 'fit' });
  await program.parseAsync(args, { from: 'user' });
}

/** A reader that has seen enough, as `head` has, is no failure. Results are printed last, so nothing is left undone. */
function onOutputError(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') printError(`Cannot write to standard output: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? 0 : 1);
}

/** Runs the command line and returns its exit code. */
export async function main(args: readonly string[]): Promise<number> {
  process.stdout.on('error', onOutputError);
  process.stderr.on('error', () => {});
  notePasswords(args);
  try {
    await run(args);
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    // A plugin may bring its own copy of the core, and so of the class.
    if (!(error instanceof Error) || error.name !== 'TaulineError') throw error;
    printError(error.message);
    return (error as TaulineError).kind === 'input' ? 2 : 1;
  }
}

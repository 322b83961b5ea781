import type { Command } from 'commander';
import { addFlags } from '../flags';
import { addSourceFlags, type Invocation, type OptionSources, type Values } from '../invocation';
import { addReadFlags, gatherOptions } from '../options';
import { addOutputFlags, checkOutputs, type OutputFlags } from '../output-flags';
import { offerText, writeOutputs } from '../outputs';
import { runText } from '../print';
import { print, printWarnings } from '../terminal';
import { addWorkFlags, runWork, type WorkFlags } from '../work';

interface SimulateFlags extends OutputFlags, WorkFlags {
  readonly config?: string;
}

async function runSimulation(
  name: string,
  flags: SimulateFlags,
  sources: OptionSources,
  readFlags: Values,
): Promise<void> {
  const { options, files } = await gatherOptions(sources, readFlags);
  checkOutputs(flags, [], [...files, ...(flags.config ? [flags.config] : [])]);
  const run = await runWork(flags, (settings) =>
    sources.invocation.runtime.simulate(name, { ...options, ...settings }),
  );
  const { simulation, seed, statistics, warnings, tables } = run;
  printWarnings(warnings);
  try {
    await writeOutputs(run, flags);
  } finally {
    await print(
      flags.json
        ? `${JSON.stringify({ simulation, seed, statistics, warnings, tables })}\n`
        : runText(run, flags) + offerText(run),
    );
  }
}

export async function simulateCommand(program: Command, invocation: Invocation): Promise<void> {
  const command = program
    .command('simulate')
    .description('Run a simulation.')
    .argument(
      '<name>',
      'The simulation; "tauline models" lists them. It comes first, since it decides the other flags.',
    );
  if (invocation.command !== 'simulate') return;
  const readFlags = addReadFlags(addWorkFlags(addOutputFlags(addSourceFlags(command))));
  const { subject } = invocation;
  if (subject === undefined) {
    command.action(() => command.error('Name the simulation first: tauline simulate NAME --config FILE.'));
    return;
  }
  const { runtime } = invocation;
  const infos = runtime.describe('simulation', subject);
  const given = addFlags(command, infos, `options of the simulation ${subject}`);
  command.action((name, flags) => runSimulation(name, flags, { invocation, infos, given }, readFlags));
}

import { describeOptions, type Fit } from '@tauline/core';
import { explained } from '@tauline/io/internal';
import { readText } from '@tauline/io/node';
import { score } from '@tauline/resample';
import { scoreOptions } from '@tauline/resample/internal';
import type { Command } from 'commander';
import { addFlags } from '../flags';
import { addSourceFlags, type Invocation, type OptionSources, type Values } from '../invocation';
import { addReadFlags, gatherOptions } from '../options';
import { addOutputFlags, checkOutputs, type OutputFlags } from '../output-flags';
import { offerText, writeOutputs } from '../outputs';
import { summaries } from '../print';
import { readingWarnings, readNewRows } from '../new-rows';
import { expandPaths } from '../shards';
import { print, printable, printWarnings } from '../terminal';

interface Request {
  readonly saved: string;
  readonly files: string[];
  readonly flags: OutputFlags & { readonly config?: string };
}

async function runScore(
  { saved, files: given, flags }: Request,
  sources: OptionSources,
  readFlags: Values,
): Promise<void> {
  const fit: Fit = sources.invocation.runtime.load(await readText(saved));
  const paths = await expandPaths(given);
  const { options, reading } = await gatherOptions(sources, readFlags);
  checkOutputs(flags, [], [saved, ...paths, ...(flags.config ? [flags.config] : [])]);
  const data = await readNewRows(fit, paths, options, reading);
  let scores;
  try {
    scores = score(fit, data.table.frame, options);
  } catch (error) {
    throw explained(error, data.table);
  }
  const warnings = [...readingWarnings(data), ...scores.warnings];
  printWarnings(warnings);
  const promise = scores.level === null ? '' : ` The band should cover ${scores.level}.`;
  const title = `Scores of the model ${fit.model}`;
  const summary = `Rows: ${scores.rowsUsed} scored, ${scores.rowsDropped} not.${promise}`;
  try {
    await writeOutputs({ ...scores, title, summary }, flags, warnings);
  } finally {
    const { charts, ...figures } = scores;
    const text = [`${printable(title)}\n${summary}`, ...summaries(scores, flags)].join('\n\n');
    await print(
      flags.json ? `${JSON.stringify({ model: fit.model, ...figures, warnings })}\n` : `${text}\n${offerText(scores)}`,
    );
  }
}

export async function scoreCommand(program: Command, invocation: Invocation): Promise<void> {
  const command = program
    .command('score')
    .description("Score a saved fit's quantiles on new rows.")
    .argument('<fit>', 'A file from "tauline fit --save".')
    .argument('<files...>', 'The new data, with their responses; - is standard input.');
  if (invocation.command !== 'score') return;
  const readFlags = addReadFlags(addOutputFlags(addSourceFlags(command)));
  const infos = describeOptions(scoreOptions);
  const given = addFlags(command, infos, 'options of the scores');
  command.action((saved, files, flags) => runScore({ saved, files, flags }, { invocation, infos, given }, readFlags));
}

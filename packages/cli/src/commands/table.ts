import { existsSync } from 'node:fs';
import { parse } from 'node:path';
import { TaulineError, type Fit, type Runtime } from '@tauline/core';
import { readText } from '@tauline/io/node';
import { requireCoefficients, sideBySide } from '@tauline/plot/internal';
import type { Command } from 'commander';
import type { Invocation } from '../invocation';
import { checkOutputs } from '../output-flags';
import { namesIn } from '../outputs';
import { tableText } from '../print';
import { addStyleFlags, refuseIdleStyle, warnOfIdleLabels, type StyleFlags } from '../style-flags';
import { checkTablePath, isDocument, TABLE_ENDINGS, writeTableTo } from '../table-files';
import { print, printWarnings } from '../terminal';
import { writeInterruptibly } from '../writing';

interface TableFlags extends StyleFlags {
  readonly out?: string;
}

/** `HEADING=FILE`, or a file, which is headed by its name if it is one of several. */
function requestOf(word: string, _: number, words: readonly string[]): { heading: string; path: string } {
  const match = existsSync(word) ? null : /^(.+)=(.+)$/s.exec(word);
  if (match) return { heading: match[1], path: match[2] };
  return { heading: words.length > 1 ? parse(word).name : '', path: word };
}

async function runTable(runtime: Runtime, words: string[], flags: TableFlags): Promise<void> {
  const { out } = flags;
  const requests = words.map(requestOf);
  const headings = requests.map(({ heading }) => heading);
  const repeated = headings.find((heading, k) => headings.indexOf(heading) < k);
  if (repeated !== undefined)
    throw new TaulineError('bad-option', `Two fits are headed "${repeated}". Head each, as in Adjusted=fit.json.`);
  if (out !== undefined) checkTablePath(out);
  const paths = requests.map(({ path }) => path);
  checkOutputs({}, [out], paths);
  refuseIdleStyle(flags, { document: out === undefined || isDocument(out) });
  const fits: [string, Fit][] = [];
  for (const { heading, path } of requests) fits.push([heading, runtime.load(await readText(path))]);
  requireCoefficients(fits);
  for (const [heading, { warnings }] of fits)
    printWarnings(warnings.map((each) => ({ ...each, message: `${heading && `${heading}: `}${each.message}` })));
  warnOfIdleLabels(flags, () => [...headings, ...fits.flatMap(([, fit]) => namesIn(fit))]);
  const table = {
    forReader: () => sideBySide(fits, flags.pageStyle?.table ?? {}),
    data: () =>
      fits.flatMap(([heading, fit]) => fit.coefficients.map((row) => ({ ...(heading && { fit: heading }), ...row }))),
  };
  if (out === undefined) await print(`${tableText(table.forReader())}\n`);
  else await writeInterruptibly((options) => writeTableTo(out, table, options));
}

export function tableCommand(program: Command, invocation: Invocation): void {
  const command = program
    .command('table')
    .description('Set the coefficients of saved fits side by side.')
    .argument('<fits...>', 'Files from "tauline fit --save". HEADING=FILE gives one a heading.')
    .option('--out <file>', `Write to a ${TABLE_ENDINGS}. Default: standard output.`)
    .option('--plugin <package>', 'A package or file that exports a plugin. It may be repeated.');
  if (invocation.command !== 'table') return;
  addStyleFlags(command, { charts: false, coefficients: true });
  command.action((words, flags) => runTable(invocation.runtime, words, flags));
}

import { type Fit } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import type { JsOptions } from '@tauline/export';
import { readText } from '@tauline/io/node';
import { Option, type Command } from 'commander';
import { FROM_HELP } from '../database';
import type { Invocation } from '../invocation';
import { checkOutputs } from '../output-flags';
import { print } from '../terminal';
import { writeWhole } from '../writing';

interface ExportFlags extends JsOptions {
  readonly to: 'sql' | 'js';
  readonly out?: string;
  readonly from?: string;
  readonly dialect?: 'duckdb' | 'postgres' | 'trino';
  readonly keep?: string;
}

async function asSql(fit: Fit, { from, dialect, keep, scale, sort, badRows }: ExportFlags): Promise<string> {
  if (from === undefined) refuseOptions('--to sql needs --from, with the table or query whose rows are to be scored.');
  if (badRows !== undefined)
    refuseOptions('--bad-rows is for --to js. In SQL, a row that cannot be scored gives NULL.');
  const { toSql } = await import('@tauline/sql');
  return `${toSql(fit, { from, dialect, keep: keep?.split(',').map((name) => name.trim()), scale, sort })}\n`;
}

async function asJs(fit: Fit, { from, dialect, keep, scale, sort, badRows }: ExportFlags): Promise<string> {
  if ((from ?? dialect ?? keep) !== undefined) refuseOptions('--from, --dialect and --keep are for --to sql.');
  const { toJs } = await import('@tauline/export');
  return toJs(fit, { scale, sort, badRows });
}

export function exportCommand(program: Command, { runtime }: Invocation): void {
  program
    .command('export')
    .description("Print a saved fit's prediction as code that runs without Tauline.")
    .argument('<fit>', 'A file from "tauline fit --save".')
    .addOption(
      new Option('--to <language>', 'One SELECT, or a JavaScript module.').choices(['sql', 'js']).makeOptionMandatory(),
    )
    .option('--out <file>', 'Write to a file. Default: standard output.')
    .option('--scale <name>', 'With "response", a rising transformation such as log(y) is undone. Default: model.')
    .option('--sort', "Sort each row's quantiles, so that they do not cross.")
    .option('--bad-rows <policy>', 'For js: "missing" gives NaN for a row that cannot be scored. Default: as saved.')
    .option('--from <rows>', `For sql: the rows to score. ${FROM_HELP}`)
    .option('--dialect <name>', 'For sql: duckdb, postgres or trino. Default: duckdb.')
    .option('--keep <column,…>', 'For sql: columns of those rows to copy to the result.')
    .option('--plugin <package>', 'A package or file that exports a plugin. It may be repeated.')
    .action(async (path: string, flags: ExportFlags) => {
      const { out } = flags;
      checkOutputs({}, [out], [path]);
      const code = await (flags.to === 'js' ? asJs : asSql)(runtime.load(await readText(path)), flags);
      await (out === undefined ? print(code) : writeWhole(out, code));
    });
}

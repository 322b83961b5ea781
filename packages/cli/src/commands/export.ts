import { readText } from '@tauline/io/node';
import { Option, type Command } from 'commander';
import { FROM_HELP } from '../database';
import type { Invocation } from '../invocation';
import { print } from '../terminal';

interface ExportFlags {
  readonly from: string;
  readonly dialect?: 'duckdb' | 'postgres' | 'trino';
  readonly keep?: string;
}

export function exportCommand(program: Command, { runtime }: Invocation): void {
  program
    .command('export')
    .description("Print a saved fit's prediction as code that runs without Tauline.")
    .argument('<fit>', 'A file from "tauline fit --save".')
    .addOption(new Option('--to <language>', 'The language.').choices(['sql']).makeOptionMandatory())
    .requiredOption('--from <rows>', `The rows to score. ${FROM_HELP}`)
    .option('--dialect <name>', 'duckdb, postgres or trino. Default: duckdb.')
    .option('--keep <column,…>', 'Columns of those rows to copy to the result.')
    .option('--plugin <package>', 'A package or file that exports a plugin. It may be repeated.')
    .action(async (path: string, { from, dialect, keep }: ExportFlags) => {
      const { toSql } = await import('@tauline/sql');
      const fit = runtime.load(await readText(path));
      await print(`${toSql(fit, { from, dialect, keep: keep?.split(',').map((name) => name.trim()) })}\n`);
    });
}

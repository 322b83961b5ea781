// Reading new rows as a fit read its own.
import type { Fit, Frame, Warning } from '@tauline/core';
import { namesInOptions } from '@tauline/core/internal';
import type { ReadOptions, Table } from '@tauline/io';
import { explained, leftOut, readingFor, warningsAbout } from '@tauline/io/internal';
import { readFiles } from '@tauline/io/node';
import type { Values } from './invocation';

interface NewRows {
  readonly table: Table;
  /** The columns to copy to the result. */
  readonly kept: Frame;
  readonly used: ReadonlySet<string>;
}

/** How to read new rows for a fit, and what to make of the table. */
export function newRowReader(
  fit: Fit,
  options: Values,
  reading: ReadOptions,
  asked = '',
): { settings: ReadOptions; open(table: Table): NewRows } {
  const states = fit.groups?.map((group) => group.fit?.state) ?? fit.state;
  const columns = namesInOptions([fit.options, options, states]);
  const asSpelt = (name: string): string =>
    columns.includes(name) ? name : (columns.find((each) => each.toLowerCase() === name.toLowerCase()) ?? name);
  const keep = asked === '' ? [] : asked.split(',').map((name) => asSpelt(name.trim()));
  return {
    settings: {
      ...readingFor(fit, reading, columns, keep),
      columns: [...columns, ...keep],
      keepOthers: true,
      skipUnreadable: true,
    },
    open(table) {
      try {
        return { table, kept: table.frame.select(keep), used: new Set(columns) };
      } catch (error) {
        throw explained(error, table);
      }
    },
  };
}

export async function readNewRows(fit: Fit, paths: string[], options: Values, reading: ReadOptions): Promise<NewRows> {
  const { settings, open } = newRowReader(fit, options, reading);
  return open(await readFiles(paths, settings));
}

export function readingWarnings({ table, used }: NewRows): Warning[] {
  return [...leftOut(table, used), ...warningsAbout(table, used)];
}

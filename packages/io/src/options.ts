import {
  described,
  describeOptions,
  oneOrMany,
  TaulineError,
  values,
  type Frame,
  type OptionInfo,
  type OptionInput,
  type OptionValues,
  type Warn,
  type ErrorCode,
} from '@tauline/core';
import * as v from 'valibot';

/** What settles a file that cannot be read by inspection. The command line has a flag for each. */
export const readOptions = {
  inputFormat: described(
    v.optional(v.picklist(['csv', 'json', 'jsonl', 'xlsx', 'parquet', 'arrow'])),
    'The format of the data, if it is not the one detected.',
  ),
  delimiter: described(
    v.optional(
      v.pipe(v.string(), v.regex(/^([\t !#-/:-@|^~]|tab|\\t)$/, 'must be one punctuation mark, a space or "tab".')),
    ),
    'The character between cells, or "tab".',
  ),
  decimalMark: described(v.optional(v.picklist(['.', ','])), 'The character before the decimals of a number.'),
  dateOrder: described(v.optional(v.picklist(['dmy', 'mdy'])), 'Whether the day or the month leads in 03/04/2020.'),
  encoding: described(v.optional(v.string()), 'The text encoding, such as windows-1250 or shift_jis.'),
  sheet: described(
    v.optional(v.union([v.string(), values.whole(1)])),
    'The sheet of a workbook, or the table of an .RData or .xpt file, by name or number.',
  ),
  skipLines: described(v.optional(values.whole(0)), 'The number of lines above the header.'),
  columnNames: described(v.optional(oneOrMany(v.string())), 'Names for the columns of a file that has no header.'),
  na: described(v.optional(oneOrMany(v.string())), 'More words or numbers that mark a missing value.'),
  asText: described(v.optional(oneOrMany(v.string())), 'Columns to read as categories, whatever they hold.'),
  asCodes: described(
    v.optional(oneOrMany(v.string())),
    'Columns of a Stata, SPSS, SAS or R file to read as stored, without value labels or date formats.',
  ),
  asDate: described(
    v.optional(oneOrMany(v.string())),
    'Columns of numbers to read as dates: Excel serials, yyyymmdd, or seconds or milliseconds since 1970.',
  ),
};

/** The reading options, for flags and forms. */
export function describeReadOptions(): OptionInfo[] {
  // The name of a sheet may look like a number, as 01 and 2020.10 do, and must stay as it was typed.
  return describeOptions(readOptions).map((info) => (info.name === 'sheet' ? { ...info, types: ['string'] } : info));
}

export const allOptions = {
  ...readOptions,
  columns: v.optional(v.array(v.string())),
  keepOthers: v.optional(v.boolean(), false),
  skipUnreadable: v.optional(v.boolean(), false),
};

export type ReadOptions = OptionInput<typeof readOptions> & {
  /** The columns to keep, found in any letter case. Names that the file lacks are passed over. */
  readonly columns?: readonly string[];
  /** Keep the columns that `columns` does not name, too. */
  readonly keepOthers?: boolean;
  /** Leave out a column that cannot be read and list it in `unreadable`, instead of refusing the file. */
  readonly skipUnreadable?: boolean;
};

/** The reading of one file. */
export interface Reading extends OptionValues<typeof allOptions> {
  /** The file, for messages. */
  readonly source: string;
  readonly warn: Warn;
  /** Receives the name of every column in the file, kept or not. */
  readonly header: string[];
  readonly unreadable: Map<string, TaulineError>;
  /** If present, a reader that can do so hands over its rows as it goes, and returns only the last of them. */
  readonly batches?: Batches;
}

export interface Batches {
  /** The number of cells at which rows are handed over. */
  readonly cells: number;
  take(frame: Frame): Promise<void>;
}

export function refusal({ source }: Pick<Reading, 'source'>, code: ErrorCode, problem: string): TaulineError {
  return new TaulineError(code, `Cannot read ${source}: ${problem}`);
}

/** A user's text in a message: quoted, short, and without control characters. */
export function shown(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

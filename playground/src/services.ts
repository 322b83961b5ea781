// The messages between the page and its worker.
import type { Chart, OptionInfo, Progress } from '@tauline/core';
import type { ColumnDescription } from '@tauline/io/internal';
import type { PublicationTable, PublicationTableOptions, Report } from '@tauline/plot';
import type { Dataset, Entries, Method, Source } from './jobs';

export interface ColumnSummary extends ColumnDescription {
  /** `levels` and `counts` hold only the first ones. */
  readonly levelCount?: number;
  /** For a column of numbers and a few words: the words. */
  readonly strayWords?: readonly string[];
}

export interface DataSummary {
  readonly rowCount: number;
  readonly columns: readonly ColumnSummary[];
  readonly warnings: readonly string[];
}

export interface ResultSummary {
  /** The model's name. A result without one cannot predict. */
  readonly model?: string;
  readonly formula?: string;
  /** Such as the number of rows used. */
  readonly facts: string;
  /** What the main coefficients mean. */
  readonly sentences: readonly string[];
  readonly warnings: readonly string[];
  readonly charts: readonly string[];
  /** The main one comes first. */
  readonly tables: readonly string[];
  readonly hasCoefficients: boolean;
}

/** A column that new rows must have. */
export interface Input {
  readonly name: string;
  readonly levels?: readonly string[];
  /** A value to start from, or nothing. */
  readonly typical: string;
}

export interface PredictionRequest {
  readonly of: 'prediction';
  readonly source: Source;
  readonly rows: Dataset | readonly Entries[];
  readonly options: Readonly<Record<string, unknown>>;
}

export type TableRequest =
  | { readonly of: 'result'; readonly source: Source; readonly name: string }
  | { readonly of: 'coefficients' | 'statistics'; readonly sources: Readonly<Record<string, Source>> }
  | PredictionRequest;

/** What tells a request from every other. An id stands for all that a result or a file holds. */
export function keyOf(request: TableRequest): string {
  if (request.of === 'result') return JSON.stringify([request.of, request.source.id, request.name]);
  if (request.of !== 'prediction')
    return JSON.stringify([request.of, Object.values(request.sources).map(({ id }) => id)]);
  const { source, rows, options } = request;
  return JSON.stringify([request.of, source.id, 'contents' in rows ? rows.id : rows, options]);
}

export interface ShownTable {
  readonly table: PublicationTable;
  /** Whether it sets coefficients side by side, and so can have errors beneath them. */
  readonly isOfCoefficients: boolean;
  /** How many rows the whole table has, if only the first are here. */
  readonly wholeLength?: number;
  readonly warnings: readonly string[];
}

export type TableFormat = 'docx' | 'xlsx' | 'csv' | 'latex' | 'markdown' | 'html';

export interface Services {
  catalogue(): Promise<{ methods: Method[]; reading: OptionInfo[] }>;
  inspect(data: Dataset): Promise<DataSummary>;
  /** Some rows of some columns, as text, with `null` for a missing cell. */
  cells(data: Dataset, columns: readonly string[], first: number, count: number): Promise<(string | null)[][]>;
  /** Runs a job, or opens a saved fit. */
  run(source: Source): Promise<{ summary: ResultSummary; saved?: Blob }>;
  chart(source: Source, name: string): Promise<Chart>;
  table(request: TableRequest, style: PublicationTableOptions): Promise<ShownTable>;
  tableFile(request: TableRequest, style: PublicationTableOptions, format: TableFormat): Promise<Blob>;
  report(source: Source, command: string | undefined): Promise<Report>;
  predictionForm(source: Source): Promise<{ inputs: Input[]; options: OptionInfo[] }>;
}

export interface Request {
  readonly service: keyof Services;
  readonly args: readonly unknown[];
}

export type Reply =
  | { readonly progress: Progress }
  | { readonly value: unknown }
  | { readonly failure: { readonly message: string; readonly code?: string } };

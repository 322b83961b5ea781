import type { OptionInfo, Progress } from '@tauline/core';
import type { Report } from '@tauline/plot';

/** A form's fields as they were filled in. Those left empty are absent. */
export type Entries = Readonly<Record<string, string | File>>;

export interface DataSource {
  readonly file: File;
  readonly reading: Entries;
}

export interface ModelInfo {
  readonly name: string;
  readonly description: string;
  readonly options: readonly OptionInfo[];
}

/** What the worker does for the page. */
export interface Services {
  catalogue(): Promise<{ models: ModelInfo[]; reading: OptionInfo[] }>;
  /** A description of the table. */
  inspect(data: DataSource): Promise<string>;
  fit(data: DataSource, model: string, entries: Entries): Promise<{ report: Report; saved: string }>;
}

export interface Request {
  readonly id: number;
  readonly service: keyof Services;
  readonly args: readonly unknown[];
}

export type Reply =
  { readonly progress: Progress } | { readonly id: number; readonly value?: unknown; readonly error?: string };

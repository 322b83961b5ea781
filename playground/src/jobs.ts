// What the page asks of the worker. Each request is whole, so a new worker can take over from one that was cancelled.
import type { Model, OptionInfo } from '@tauline/core';

/** A form's fields as they were typed. */
export type Entries = Readonly<Record<string, string>>;

/** An option that was given. It stands for a plain value, a table or an earlier result. */
export interface Setting {
  readonly name: string;
  /** As a command line takes it. */
  readonly text: string;
  readonly value?: unknown;
  readonly data?: Dataset;
  readonly source?: Source;
}

/** A copy of a file, and how to read it. A change to either makes a new one. */
export interface Dataset {
  readonly id: number;
  /** Shared by all the versions and readings of one file. */
  readonly fileId: number;
  readonly name: string;
  readonly contents: Blob;
  readonly reading: readonly Setting[];
}

export interface Job {
  readonly kind: 'model' | 'simulation' | 'backtest' | 'comparison';
  readonly name: string;
  readonly data?: Dataset;
  readonly settings: readonly Setting[];
}

/** Where a result comes from: a job, a saved fit, or a job and the fit that it gave. */
export interface Source {
  readonly id: number;
  readonly job?: Job;
  readonly saved?: Blob;
  /** The file of a saved fit that the user opened. */
  readonly fileName?: string;
}

/** Something that the form can run. */
export interface Method {
  /** A model's name, `simulate NAME` or `backtest`. */
  readonly key: string;
  readonly kind: Job['kind'];
  readonly name: string;
  readonly description: string;
  readonly options: readonly OptionInfo[];
  readonly conditions?: Model['conditions'];
}

/** The page's own option for every model, which is the command's `--bootstrap`. */
export const BOOTSTRAP = 'bootstrap';

/** The plain values among some settings, by name. */
export function valuesOf(settings: readonly Setting[]): Record<string, unknown> {
  return Object.fromEntries(settings.flatMap(({ name, value }) => (value === undefined ? [] : [[name, value]])));
}

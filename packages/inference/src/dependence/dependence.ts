// How rows depend on each other. Each kind turns the scores into pieces whose Gram matrix is the sandwich's meat.
import {
  described,
  refuseOption,
  values,
  type Design,
  type Frame,
  type OptionValues,
  type RunContext,
} from '@tauline/core';
import * as v from 'valibot';
import type { Grouping } from '../engine/sandwich';
import { serialDependence } from './serial';
import { surveyDependence, type Stratum } from './survey';

export interface Dependence {
  /** The clusters, periods or primary sampling units over which the scores are summed. */
  readonly units: Grouping;
  /** The degrees of freedom of t statistics. */
  readonly df: number;
  /** Turns the units' totals of one score into pieces, whose sum of squares estimates the variance of its grand total. */
  pieces(totals: Float64Array): Float64Array;
  /** Only a survey has them. */
  readonly strata?: readonly Stratum[];
  readonly kind: 'cluster' | 'hac' | 'survey';
}

/** For a model to declare beside `cluster`. */
export const dependenceOptions = {
  time: described(v.optional(v.string()), 'The column of times, for errors that allow for autocorrelation.', 'column'),
  maxLag: described(v.optional(values.whole(0)), 'The last lag in those errors. By default 4(n/100)^(2/9).'),
  strata: described(v.optional(v.string()), 'The column of survey strata. "cluster" then names the PSUs.', 'column'),
  fpc: described(v.optional(v.string()), "The column of each stratum's sampling fraction or population.", 'column'),
  lonelyPsu: described(
    v.optional(v.picklist(['refuse', 'centre']), 'refuse'),
    'Refuse a stratum with one PSU, or centre it at the grand mean.',
  ),
};

export type DependenceOptions = OptionValues<typeof dependenceOptions> & { readonly cluster?: string };

/** The first of some options that is given. */
export function firstGiven<Options>(options: Options, ...names: (keyof Options & string)[]): string | undefined {
  return names.find((name) => options[name] !== undefined);
}

/** The columns that a design must leave out of ".", and that its rows must have. */
export function dependenceColumns({ time, strata, fpc }: DependenceOptions): string[] {
  return [time, strata, fpc].filter((name) => name !== undefined);
}

export function clusterDependence(cluster: Grouping): Dependence {
  return { kind: 'cluster', units: cluster, df: cluster.levels.length - 1, pieces: (totals) => totals };
}

/** The dependence that the options describe among the rows of a design, if they describe any. */
export function readDependence(
  data: Frame,
  design: Design,
  options: DependenceOptions,
  context: RunContext,
): Dependence | undefined {
  const { whole = { data }, warn } = context;
  const serial = firstGiven(options, 'time', 'maxLag');
  const grouped = firstGiven(options, 'strata', 'fpc', 'cluster');
  if (serial && grouped) refuseOption(serial, `cannot be used with "${grouped}". Give one of them`);
  if (!serial && !grouped) return undefined;
  const { cluster } = design;
  if (cluster && grouped === 'cluster') return clusterDependence(cluster);
  const rows = design.rows.map((i) => whole.rows?.[i] ?? i);
  if (serial) return serialDependence(whole.data, rows, design.x.cols, options, warn);
  return surveyDependence(whole.data, rows, options);
}

// What the terms of every lead are drawn from. A value in a slot depends on no later slot.
import { quoteName, type Column } from '@tauline/core';
import { gather } from '@tauline/numeric';
import { filled, sequence } from '@tauline/numeric/internal';
import { cellsAt, clockSteps, responseOfTarget, timeColumn, type Series } from '@tauline/resample/internal';
import { readOwnTerms, type OwnTerms } from './formula';
import type { Driver, Plan } from './plan';
import { cyclesOf, smooth, unsmoothed, type Smoothed } from './smoother';

export interface Source {
  readonly name: string;
  readonly values: Float64Array;
  readonly smoothed: Smoothed;
  readonly isBend?: boolean;
}

export interface CarriedColumn {
  readonly column: Column;
  /** For each slot, the last one up to it that has a value, or −1. */
  readonly latest: Int32Array;
}

export interface Sources {
  readonly series: Series;
  readonly plan: Plan;
  readonly own: OwnTerms;
  readonly clock: Int32Array;
  /** The response, on the scale of the fit. */
  readonly response: Source;
  readonly drivers: readonly Source[];
  /** The columns of the user's terms. */
  readonly columns: ReadonlyMap<string, CarriedColumn>;
}

function latestValues(column: Column): Int32Array {
  const isKnown = (slot: number): boolean =>
    column.kind === 'factor' ? column.codes[slot] >= 0 : !Number.isNaN(column.values[slot]);
  const latest = sequence(column.kind === 'factor' ? column.codes.length : column.values.length);
  for (let slot = 0; slot < latest.length; slot++) if (!isKnown(slot)) latest[slot] = latest[slot - 1] ?? -1;
  return latest;
}

function driverValues({ column: name, level, knots }: Driver, column: Column): Omit<Source, 'smoothed'>[] {
  const text = quoteName(name);
  if (column.kind === 'factor') {
    const { codes, levels } = column;
    const values = filled(codes.length, (slot) => (codes[slot] < 0 ? NaN : Number(levels[codes[slot]] === level)));
    return [{ name: `${text}[${level}]`, values }];
  }
  const bends = knots.map((knot, k) => ({
    name: `bend${k + 1}(${text}, ${Number(knot.toPrecision(4))})`,
    values: column.values.map((value) => Math.max(0, value - knot)),
    isBend: true,
  }));
  return [{ name: text, values: column.values }, ...bends];
}

/** @param length the number of slots, which may reach beyond the data */
export function sourcesOf(series: Series, plan: Plan, length: number): Sources {
  const own = readOwnTerms(series, plan.formula, plan.known);
  const slots = sequence(length);
  const clock = clockSteps(series.timeline, length);
  const cycles = cyclesOf(plan.smoothing?.seasons ?? [], clock);
  const withSmoothed = (source: Omit<Source, 'smoothed'>): Source => ({
    ...source,
    smoothed: plan.smoothing ? smooth(source.values, plan.smoothing, cycles) : unsmoothed(source.values),
  });
  const columnOf = (name: string): Column => {
    const column = series.columns.get(name);
    return column ? cellsAt(column, slots) : timeColumn(series, length);
  };
  const z = gather(series.z, slots);
  const logged = {
    name: `log(${series.target})`,
    values: plan.log ? z.map((value) => (value > 0 ? Math.log(value) : NaN)) : z,
  };
  const names = new Set(own.inputs.map(({ column }) => column));
  const columns = [...names].map((name) => {
    const column = columnOf(name);
    return [name, { column, latest: latestValues(column) }] as const;
  });
  const usesDrivers = plan.groups.includes('history') || plan.groups.includes('bends');
  const drivers = usesDrivers ? plan.drivers.flatMap((driver) => driverValues(driver, columnOf(driver.column))) : [];
  return {
    series,
    plan,
    own,
    clock,
    response: withSmoothed(plan.log ? logged : { name: series.target, values: z }),
    drivers: drivers.map(withSmoothed),
    columns: new Map(columns),
  };
}

/** The function that takes a value on the scale of the fit to that of the response. */
export function undoScale({ target }: Series, { log }: Plan): (value: number) => number {
  const { undo = (value: number): number => value } = responseOfTarget(target);
  return log ? (value) => undo(Math.exp(value)) : undo;
}

// The table that the base model sees at one lead: a row for each target, with what was known `lead` steps before it.
import { Frame, quoteName, type Column } from '@tauline/core';
import { gather } from '@tauline/numeric';
import { filled, sequence } from '@tauline/numeric/internal';
import { cellsAt } from '@tauline/resample/internal';
import { inputName, ownTermsAt, type Input } from './formula';
import { smoothedForecasts } from './smoother';
import type { CarriedColumn, Sources } from './sources';
import { addedTerms, type AddedTerm } from './terms';

/** The columns of the response less its anchor, and of the target's slot. */
export const DEPARTURE = '(departure)';
export const SLOT = '(slot)';

export interface LeadRows {
  readonly frame: Frame;
  readonly formula: string;
  readonly terms: readonly AddedTerm[];
  /** The smoother's forecasts, which the base model's are added to. */
  readonly anchors: Float64Array;
  /** The rows that can be forecast, in ascending order. */
  readonly ready: Int32Array;
  /** Those that can be fitted too: they have a response, and nothing stands in for a missing lag. */
  readonly usable: Int32Array;
  /** 1 for a row in which something does. */
  readonly standIns: Uint8Array;
}

type Flags = Record<'lacking' | 'standIns', Uint8Array>;

/** A lagged value that is missing gives way to the last one before it. One that should be known ahead stays missing. */
function inputColumn(sources: Sources, input: Input, targets: Int32Array, flags: Flags): Column {
  const { column, latest } = sources.columns.get(input.column) as CarriedColumn;
  const slots = new Int32Array(targets.length);
  for (let i = 0; i < targets.length; i++) {
    const wanted = targets[i] - input.lag;
    const found = wanted < 0 ? -1 : latest[wanted];
    slots[i] = found === wanted || input.lag > 0 ? found : -1;
    if (slots[i] < 0) flags.lacking[i] = 1;
    else if (found !== wanted) flags.standIns[i] = 1;
  }
  return cellsAt(column, slots);
}

function fillTerm({ values, isLag }: AddedTerm, mayStandIn: boolean, flags: Flags): void {
  for (let i = 0; i < values.length; i++) {
    if (!Number.isNaN(values[i])) continue;
    if (isLag && mayStandIn) {
      values[i] = 0;
      flags.standIns[i] = 1;
    } else flags.lacking[i] = 1;
  }
}

/** @param targets slots of the sources, in ascending order */
export function leadRows(sources: Sources, lead: number, targets: Int32Array): LeadRows {
  const { series, plan, own, response } = sources;
  const { length } = targets;
  const allAnchors = smoothedForecasts(response.smoothed, lead);
  const anchors = gather(allAnchors, targets);
  const flags = {
    lacking: Uint8Array.from(anchors, (anchor) => Number(Number.isNaN(anchor))),
    standIns: new Uint8Array(length),
  };
  const { texts, inputs } = ownTermsAt(own, series, lead, plan.seasons);
  const columns = inputs.map((input) => [inputName(input), inputColumn(sources, input, targets, flags)] as const);
  const terms = addedTerms(sources, allAnchors, lead, targets);
  for (const term of terms) fillTerm(term, plan.smoothing !== undefined, flags);
  const departures = filled(length, (i) => response.values[targets[i]] - anchors[i]);
  const ready = sequence(length).filter((i) => !flags.lacking[i]);
  const all = new Map<string, Column | Float64Array>([
    [DEPARTURE, departures],
    [SLOT, Float64Array.from(targets)],
    ...columns,
    ...terms.map(({ name, values }) => [name, values] as const),
  ]);
  return {
    frame: Frame.from(all),
    formula: `${quoteName(DEPARTURE)} ~ ${[Number(own.intercept), ...texts, ...terms.map(({ name }) => quoteName(name))].join(' + ')}`,
    terms,
    anchors,
    ready,
    usable: ready.filter((i) => !flags.standIns[i] && !Number.isNaN(departures[i])),
    standIns: flags.standIns,
  };
}

// Quantile regression averaging (Nowotarski and Weron 2015): the response on the members' out-of-sample medians.
import { requireSolved, type RunContext } from '@tauline/core';
import { sortAcross, withSolver } from '@tauline/core/internal';
import { countUpTo, fromColumns, gather, mean, multiply, takeRows } from '@tauline/numeric';
import { argMin, sequence } from '@tauline/numeric/internal';
import type { Forecasts, Schedule } from './forecaster';

/** The regression starts once it has this many outcomes for each coefficient and each step of the lead. */
const ROWS_FOR_COEFFICIENT = 20;
const ROWS_FOR_STEP = 10;
/** It is fitted again when its rows have grown by this share. */
const GROWTH = 0.1;

function averageHorizon(
  y: Float64Array,
  members: Forecasts,
  lead: number,
  { tau, first, origins }: Schedule,
  { runtime }: RunContext,
): Float64Array[] {
  const middle = argMin(tau.map((level) => Math.abs(level - 0.5)));
  const medians = members.map((quantiles) => quantiles[middle]);
  const x = fromColumns(origins, [new Float64Array(origins).fill(1), ...medians]);
  const outcomes = gather(y, sequence(origins, first + lead));
  const usable = sequence(origins).filter((i) => [outcomes, ...medians].every((values) => Number.isFinite(values[i])));
  // Until enough outcomes are known, the members' quantiles are simply averaged.
  const averaged = tau.map((_, k) => members[0][k].map((_value, i) => mean(members.map((each) => each[k][i]))));
  let count = ROWS_FOR_COEFFICIENT * x.cols + ROWS_FOR_STEP * (lead - 1);
  for (; usable[count - 1] + lead < origins; count = Math.ceil(count * (1 + GROWTH))) {
    const from = usable[count - 1] + lead;
    const rows = usable.subarray(0, countUpTo(usable, from - lead));
    const later = takeRows(x, sequence(origins - from, from));
    withSolver(runtime, { x: takeRows(x, rows) }, (session) => {
      const known = gather(outcomes, rows);
      tau.forEach((level, k) => {
        const { coefficients } = requireSolved(session.solve({ y: known, tau: level }));
        averaged[k].set(multiply(later, coefficients), from);
      });
    });
  }
  return sortAcross(averaged);
}

/** Each regression takes only the outcomes that are known at its origin. */
export async function averageForecasts(
  y: Float64Array,
  members: readonly Forecasts[],
  schedule: Schedule,
  context: RunContext,
): Promise<Forecasts> {
  const forecasts: Float64Array[][] = [];
  for (const [horizon, lead] of schedule.leads.entries()) {
    await context.checkpoint();
    const own = members.map((member) => member[horizon]);
    forecasts.push(averageHorizon(y, own, lead, schedule, context));
  }
  return forecasts;
}

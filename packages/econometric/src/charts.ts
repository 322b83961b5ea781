import type { Chart, Mark } from '@tauline/core';
import { extent } from '@tauline/numeric';

/** The responses against their fitted means, with the line on which the two agree. */
export function fittedMeanChart(title: string, response: string, means: Float64Array, y: Float64Array): Chart {
  const marks: Mark[] = [
    { type: 'points', label: 'Observed', x: means, y },
    { type: 'line', x: extent(means), y: extent(means), dashed: true },
  ];
  return { title, x: { label: 'Fitted mean' }, y: { label: response }, marks };
}

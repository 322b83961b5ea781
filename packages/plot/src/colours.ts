import type { Chart } from '@tauline/core';

/** The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness. */
const DISTINCT = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000'];
/** Lightness rises along it, so its order survives colour blindness and grey print. */
const RAMP = [
  [60, 20, 100],
  [50, 85, 145],
  [30, 140, 140],
  [85, 185, 105],
  [215, 195, 40],
];

export const NEUTRAL = '#4d4d4d';

/** @param position from 0 to 1 */
export function ramp(position: number): string {
  const scaled = Math.min(1, Math.max(0, position || 0)) * (RAMP.length - 1);
  const below = Math.min(RAMP.length - 2, Math.floor(scaled));
  return `rgb(${RAMP[below].map((value, k) => Math.round(value + (scaled - below) * (RAMP[below + 1][k] - value))).join()})`;
}

/** The colour of each series, in order of first appearance. */
export function seriesColours({ marks, ordered }: Chart): Map<string, string> {
  const names = [...new Set(marks.flatMap(({ series }) => series ?? []))];
  const useRamp = names.length > DISTINCT.length || (ordered && names.length > 1);
  return new Map(names.map((name, k) => [name, useRamp ? ramp(k / (names.length - 1)) : DISTINCT[k]]));
}

import { counted, type Warn } from '@tauline/core';
import { distributionAt, type Curve } from '@tauline/numeric/internal';

/** A curve that leaves less probability than this beyond an end is taken to reach it. */
const NEGLIGIBLE_TAIL = 1e-3;

/** Whether y lies past an end of the curve, where the distribution function jumps to 0 or 1. */
function isInUnknownTail({ levels, values }: Curve, y: number): boolean {
  const last = values.length - 1;
  return y < values[0] ? levels[0] > NEGLIGIBLE_TAIL : y >= values[last] && levels[last] < 1 - NEGLIGIBLE_TAIL;
}

/** Columns such as `cdf2.5` and `density2.5`. */
export function distributionColumns(
  at: readonly number[] | undefined,
  rows: number,
  curveOf: (row: number) => Curve,
  warn?: Warn,
): Record<string, Float64Array> {
  if (!at) return {};
  let beyond = 0;
  const found = Array.from({ length: rows }, (_, i) => {
    const curve = curveOf(i);
    if (at.some((y) => isInUnknownTail(curve, y))) beyond++;
    return at.map((y) => distributionAt(curve, y));
  });
  if (beyond > 0)
    warn?.(
      'outside-range',
      `In ${counted(beyond, 'row')}, "at" lies beyond the outermost quantiles, where the fit says nothing, so the cdf jumps to 0 or 1 and the density is 0. Fit more extreme levels, or use centiles() of @tauline/inference, which marks such rows.`,
    );
  const kinds = ['cdf', 'density'] as const;
  return Object.fromEntries(
    kinds.flatMap((kind) => at.map((y, k) => [`${kind}${y}`, Float64Array.from(found, (row) => row[k][kind])])),
  );
}

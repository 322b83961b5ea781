import { difference, plus } from './algebra';
import type { Random } from './random';
import { mean, range, sum } from './summaries';
import { argMin } from './vectors';

function squaredDistance(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let d = 0; d < a.length; d++) total += (a[d] - b[d]) ** 2;
  return total;
}

export function nearestCentre(centres: readonly Float64Array[], point: Float64Array): number {
  return argMin(centres.map((centre) => squaredDistance(centre, point)));
}

/** Moves single points while that lowers the sum of squares (Hartigan and Wong 1979). The starts must be different points. */
export function kMeansFrom(
  points: readonly Float64Array[],
  starts: readonly Float64Array[],
): { centres: Float64Array[]; within: number } {
  const owners = points.map((point) => nearestCentre(starts, point));
  const members = starts.map((_, c) => points.filter((_, i) => owners[i] === c));
  const sizes = members.map(({ length }) => length);
  const centres: Float64Array[] = starts.map((start, c) =>
    start.map((_, d) => mean(members[c].map((point) => point[d]))),
  );
  for (let moved = true, round = 0; moved && round < 1000; round++) {
    moved = false;
    points.forEach((point, i) => {
      const from = owners[i];
      if (sizes[from] === 1) return;
      const costs = centres.map(
        (centre, c) => (squaredDistance(centre, point) * sizes[c]) / (sizes[c] + (c === from ? -1 : 1)),
      );
      const to = argMin(costs);
      if (costs[to] >= costs[from] * (1 - 1e-12)) return;
      sizes[from]--;
      sizes[to]++;
      centres[from] = plus(centres[from], difference(centres[from], point), 1 / sizes[from]);
      centres[to] = plus(centres[to], difference(point, centres[to]), 1 / sizes[to]);
      owners[i] = to;
      moved = true;
    });
  }
  return { centres, within: sum(points.map((point, i) => squaredDistance(point, centres[owners[i]]))) };
}

/**
 * The best centres from some random starts, in order of their first coordinate. There are fewer than `count` only if
 * there are fewer different points.
 */
export function kMeans(points: readonly Float64Array[], count: number, starts: number, random: Random): Float64Array[] {
  const different = [...new Map(points.map((point) => [point.join(), point])).values()];
  if (different.length < count) return different;
  const drawStarts = (): Float64Array[] => Array.from(random.sample(different.length, count), (i) => different[i]);
  const found = range(starts).map(() => kMeansFrom(points, drawStarts()));
  return found[argMin(found.map(({ within }) => within))].centres.sort((a, b) => a[0] - b[0]);
}

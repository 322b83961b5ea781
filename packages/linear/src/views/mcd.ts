// FAST-MCD (Rousseeuw and Van Driessen 1999): the subset of rows whose covariance has the least determinant.
import { Cholesky, column, gram, invertUpper, mean, select, takeRows, withPanels } from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';
import { chiSquareCdf, chiSquareQuantile } from '@tauline/numeric/special';

interface Ellipsoid {
  readonly centre: readonly number[];
  readonly factor: Cholesky;
  /** Minus infinity if the rows lie on a hyperplane. */
  readonly logVolume: number;
}

const STARTS = 500;
const KEPT = 10;
const GROUP_ROWS = 300;

function centred(x: DenseMatrix, centre: readonly number[]): DenseMatrix {
  const data = new Float64Array(x.data.length);
  for (let j = 0, at = 0; j < x.cols; j++) for (let i = 0; i < x.rows; i++, at++) data[at] = x.data[at] - centre[j];
  return { ...x, data };
}

function enclose(x: DenseMatrix): Ellipsoid {
  // Measuring from the first row makes a constant column exactly zero.
  const centre = Array.from({ length: x.cols }, (_, j) => {
    const values = column(x, j);
    return values.every((value) => value === values[0]) ? values[0] : mean(values);
  });
  const cross = gram(centred(x, centre));
  const factor = new Cholesky({ ...cross, data: cross.data.map((value) => value / (x.rows - 1)) }, 1e-11);
  return { centre, factor, logVolume: factor.rank < x.cols ? -Infinity : factor.logDeterminant() };
}

function distances(x: DenseMatrix, { centre, factor }: Ellipsoid): Float64Array {
  const inverse = invertUpper(factor.upper);
  return withPanels(centred(x, centre), 0, (panels) => panels.rowNorms(inverse));
}

function within(all: Float64Array, radius: number): number[] {
  const rows: number[] = [];
  for (let i = 0; i < all.length; i++) if (all[i] <= radius) rows.push(i);
  return rows;
}

/** Each step encloses the nearest share of the rows, which never raises the volume. */
function concentrate(x: DenseMatrix, start: Ellipsoid, share: number, steps: number): Ellipsoid {
  let current = start;
  for (let step = 0; step < steps && current.logVolume > -Infinity; step++) {
    const all = distances(x, current);
    const next = enclose(takeRows(x, within(all, select(all.slice(), Math.ceil(share * x.rows - 1e-9) - 1))));
    if (step > 0 && next.logVolume > current.logVolume - 1e-9) break;
    current = next;
  }
  return current;
}

function best(x: DenseMatrix, starts: readonly Ellipsoid[], share: number, steps: number): Ellipsoid[] {
  const found = starts.map((start) => concentrate(x, start, share, steps));
  return found.sort((a, b) => a.logVolume - b.logVolume || 0).slice(0, KEPT);
}

function randomStart(x: DenseMatrix, random: Random): Ellipsoid {
  const order = random.sample(x.rows, x.rows);
  for (let count = x.cols + 1; ; count += Math.ceil(count / 4)) {
    const start = enclose(takeRows(x, order.subarray(0, count)));
    if (start.logVolume > -Infinity || count >= x.rows) return start;
  }
}

export function mahalanobisDistances(x: DenseMatrix): Float64Array {
  return distances(x, enclose(x));
}

/** Distances from the reweighted estimate, or nothing if `size` of the rows lie on a hyperplane. */
export function robustDistances(x: DenseMatrix, size: number, random: Random): Float64Array | undefined {
  const share = size / x.rows;
  const groupRows = Math.max(GROUP_ROWS, 10 * x.cols);
  const groups = x.rows > 2 * groupRows ? Math.min(5, Math.floor(x.rows / groupRows)) : 1;
  const pool = random.sample(x.rows, groups > 1 ? groups * groupRows : x.rows);
  const candidates = Array.from({ length: groups }, (_, k) => {
    const part = groups > 1 ? takeRows(x, pool.subarray(k * groupRows, (k + 1) * groupRows)) : x;
    return best(
      part,
      Array.from({ length: Math.ceil(STARTS / groups) }, () => randomStart(part, random)),
      share,
      2,
    );
  }).flat();
  // A sample can lie on a hyperplane by chance; whether all the rows do is settled on all of them.
  const regular =
    groups > 1
      ? best(
          takeRows(x, pool),
          candidates.filter(({ logVolume }) => logVolume > -Infinity),
          share,
          2,
        )
      : candidates;
  const finalists = groups > 1 ? [...regular.filter(({ logVolume }) => logVolume > -Infinity), enclose(x)] : regular;
  const [raw] = best(x, finalists.slice(0, x.rows > 20_000 ? 1 : undefined), share, 100);
  if (raw.logVolume === -Infinity) return undefined;

  // The covariance of the central share of a normal sample is too small by a known factor (Croux and Haesbroeck 1999).
  const consistent = (ellipsoid: Ellipsoid, kept: number): Float64Array => {
    const shrinkage = kept < 1 ? chiSquareCdf(chiSquareQuantile(kept, x.cols), x.cols + 2) / kept : 1;
    return distances(x, ellipsoid).map((value) => value * Math.sqrt(shrinkage));
  };
  const inliers = within(consistent(raw, share), Math.sqrt(chiSquareQuantile(0.975, x.cols)));
  const reweighted = enclose(takeRows(x, inliers));
  return reweighted.logVolume === -Infinity ? undefined : consistent(reweighted, inliers.length / x.rows);
}

import { Cholesky, zeros, type DenseMatrix } from '@tauline/numeric';

export const STRUCTURES = ['toeplitz', 'exchangeable', 'ar1', 'independence'] as const;

/** When each row was measured. Rows are grouped by subject, with occasions ascending from 0. */
export interface Schedule {
  readonly starts: Int32Array;
  readonly occasions: Int32Array;
}

export interface CovariancePlan {
  readonly structure: (typeof STRUCTURES)[number];
  readonly maxLag: number;
  /** Whether each occasion has its own variance of the signs. */
  readonly adaptive: boolean;
}

/** The moments of the signs ψ_τ(e). */
export interface SignMoments {
  /** The standard deviation at each occasion. */
  readonly deviations: Float64Array;
  /** By lag, from lag 0. */
  readonly correlations: Float64Array;
  readonly pairs: Float64Array;
}

export function signMoments(
  negative: Uint8Array,
  tau: number,
  { starts, occasions }: Schedule,
  { structure, maxLag, adaptive }: CovariancePlan,
): SignMoments {
  const count = occasions.reduce((most, each) => Math.max(most, each), 0) + 1;
  const below = new Float64Array(count);
  const seen = new Float64Array(count);
  const products = new Float64Array(count);
  const pairs = new Float64Array(count);
  for (let i = 0; i < negative.length; i++) {
    below[occasions[i]] += negative[i];
    seen[occasions[i]]++;
  }
  const deviations = below.map((total, j) => {
    const share = adaptive && total > 0 && total < seen[j] ? total / seen[j] : tau;
    return Math.sqrt(share * (1 - share));
  });
  const signs = new Float64Array(negative.length);
  for (let i = 0; i < signs.length; i++) signs[i] = (tau - negative[i]) / deviations[occasions[i]];
  const reach = structure === 'independence' ? 0 : maxLag;
  for (let s = 1; s < starts.length; s++) {
    for (let i = starts[s - 1]; i < starts[s]; i++) {
      for (let j = i; j < starts[s] && occasions[j] - occasions[i] <= reach; j++) {
        products[occasions[j] - occasions[i]] += signs[i] * signs[j];
        pairs[occasions[j] - occasions[i]]++;
      }
    }
  }
  const over = (from: number, to: number): number => {
    let total = 0;
    let number = 0;
    for (let lag = from; lag <= to && lag < count; lag++) {
      total = total + products[lag];
      number = number + pairs[lag];
    }
    return number > 0 ? total / number / (products[0] / pairs[0]) : 0;
  };
  const common = over(1, structure === 'ar1' ? 1 : reach);
  const correlations = pairs.map((_, lag) => {
    if (lag === 0 || lag > reach) return Number(lag === 0);
    if (structure === 'toeplitz') return over(lag, lag);
    return structure === 'ar1' ? common ** lag : common;
  });
  return { deviations, correlations, pairs };
}

/** The subjects that share their occasions, by the first row of each. */
export interface Pattern {
  readonly occasions: Int32Array;
  readonly firstRows: number[];
}

export function findPatterns({ starts, occasions }: Schedule): Pattern[] {
  const patterns = new Map<string, Pattern>();
  for (let s = 1; s < starts.length; s++) {
    const own = occasions.subarray(starts[s - 1], starts[s]);
    const key = own.join();
    if (!patterns.get(key)?.firstRows.push(starts[s - 1]))
      patterns.set(key, { occasions: own, firstRows: [starts[s - 1]] });
  }
  return [...patterns.values()];
}

/** A correlation matrix counts as positive definite when no sign is this close to a combination of earlier ones. */
const LEAST_PIVOT = 0.02;

function factorise({ occasions }: Pattern, correlations: Float64Array, kept: number): Cholesky {
  const n = occasions.length;
  const matrix = zeros(n, n);
  for (let a = 0; a < n; a++)
    for (let b = 0; b < n; b++)
      matrix.data[a * n + b] = a === b ? 1 : kept * correlations[Math.abs(occasions[a] - occasions[b])];
  return new Cholesky(matrix);
}

/** Σᵢ⁻¹xᵢ for every subject. The correlations shrink towards 0 until each pattern's matrix is positive definite. */
export function precondition(
  x: DenseMatrix,
  patterns: readonly Pattern[],
  { deviations, correlations }: SignMoments,
): { instruments: DenseMatrix; shrinkage: number } {
  const { rows, cols, data } = x;
  let kept = 1;
  const factors: Cholesky[] = [];
  while (factors.length < patterns.length) {
    const pattern = patterns[factors.length];
    const factor = factorise(pattern, correlations, kept);
    if (factor.rank === pattern.occasions.length && factor.smallestPivot > LEAST_PIVOT) factors.push(factor);
    else {
      kept = 0.9 * kept;
      factors.length = 0;
    }
  }
  const instruments = zeros(rows, cols);
  patterns.forEach(({ occasions, firstRows }, k) => {
    const n = occasions.length;
    const inverse = factors[k]
      .inverse()
      .data.map((value, at) => value / deviations[occasions[at % n]] / deviations[occasions[Math.floor(at / n)]]);
    for (let j = 0; j < cols; j++) {
      for (const first of firstRows) {
        const start = j * rows + first;
        for (let a = 0; a < n; a++) {
          let total = 0;
          for (let b = 0; b < n; b++) total += inverse[a * n + b] * data[start + b];
          instruments.data[start + a] = total;
        }
      }
    }
  });
  return { instruments, shrinkage: 1 - kept };
}

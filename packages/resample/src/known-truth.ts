import type { Coefficient } from '@tauline/core';
import { mean } from '@tauline/numeric';
import { normalCdf, normalDensity } from '@tauline/numeric/special';

export interface SupportErrors {
  readonly truePositives: number;
  readonly falsePositives: number;
  readonly falseNegatives: number;
}

export interface SelectionErrors extends SupportErrors {
  /** `'under'` if a true term is missed, `'over'` if none is but a false one is selected. */
  readonly outcome: 'under' | 'exact' | 'over';
  /** The norms of the estimation error, and the sum of the estimates, each averaged over the levels. */
  readonly l1: number;
  readonly l2: number;
  readonly max: number;
  readonly sum: number;
  readonly levels: readonly (SupportErrors & { readonly tau?: number })[];
}

/**
 * Compares a fit with a known truth, at each level and for the terms that matter at any level.
 * @param truth the true coefficient, or `undefined` for a term to pass over. The intercept is always passed over.
 */
export function selectionErrors(
  fit: { readonly coefficients: readonly Coefficient[] },
  truth: (term: string, tau: number | undefined) => number | undefined,
): SelectionErrors {
  const rows = fit.coefficients.flatMap(({ term, tau, estimate }) => {
    const value = term === '(Intercept)' ? undefined : truth(term, tau);
    return value === undefined ? [] : [{ term, tau, value, estimate: estimate ?? 0 }];
  });
  const count = (some: typeof rows): SupportErrors => {
    const [real, found] = (['value', 'estimate'] as const).map(
      (key) => new Set(some.filter((row) => row[key] !== 0).map(({ term }) => term)),
    );
    const truePositives = [...found].filter((term) => real.has(term)).length;
    return { truePositives, falsePositives: found.size - truePositives, falseNegatives: real.size - truePositives };
  };
  const levels = [...new Set(rows.map(({ tau }) => tau))].map((tau) => ({
    tau,
    own: rows.filter((row) => row.tau === tau),
  }));
  const average = (
    step: (total: number, miss: number, estimate: number) => number,
    finish = (total: number): number => total,
  ): number =>
    mean(
      levels.map(({ own }) =>
        finish(own.reduce((total, { value, estimate }) => step(total, Math.abs(estimate - value), estimate), 0)),
      ),
    );
  const all = count(rows);
  const found = all.falsePositives > 0 ? 'over' : 'exact';
  return {
    ...all,
    outcome: all.falseNegatives > 0 ? 'under' : found,
    l1: average((total, miss) => total + miss),
    l2: average((total, miss) => total + miss * miss, Math.sqrt),
    max: average((total, miss) => Math.max(total, miss)),
    sum: average((total, _, estimate) => total + estimate),
    levels: levels.map(({ tau, own }) => ({ tau, ...count(own) })),
  };
}

/**
 * The expected check loss of a linear fit when the covariates are independent standard normals and the error is normal.
 * `interceptError` is the true intercept of the mean, less the fitted one.
 * `slopeError` is the Euclidean distance of the fitted slopes from the true ones.
 */
export function gaussianRisk({
  tau,
  sigma,
  interceptError,
  slopeError,
}: {
  tau: number;
  sigma: number;
  interceptError: number;
  slopeError: number;
}): number {
  const spread = Math.hypot(sigma, slopeError);
  if (spread === 0) return interceptError * (tau - Number(interceptError < 0));
  return interceptError * (tau - normalCdf(-interceptError / spread)) + spread * normalDensity(interceptError / spread);
}

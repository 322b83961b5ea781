import { coefficientRows, type Coefficient, type Schema } from '@tauline/core';
import { mean, sortedQuantile, standardDeviation } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { summariseDraws, type DrawSummary } from '@tauline/resample';
import type { Draw } from './bootstrap';
import { GAPS } from './describe';
import type { Margins } from './margins';

type Estimates = Draw['estimates'];

/** The rows of both gaps, with the gap's name before each term. */
function gapRows(
  schemas: readonly Schema[],
  tau: number | undefined,
  describe: (gap: number, column: number) => { estimate: number | null } & Partial<Coefficient>,
): Coefficient[] {
  return schemas.flatMap((schema, g) =>
    coefficientRows(schema, tau, (j) => describe(g, j)).map((row) => ({ ...row, term: `${GAPS[g]}:${row.term}` })),
  );
}

export function quantileRows(schemas: readonly Schema[], tau: readonly number[], estimates: Estimates): Coefficient[] {
  return tau.flatMap((level, k) =>
    gapRows(schemas, level, (g, j) => {
      const estimate = estimates[g][k]?.[j];
      if (estimate === undefined) return { estimate: null };
      const ratio = Math.exp(estimate);
      return { estimate, ratio: ratio < Infinity ? ratio : null };
    }),
  );
}

export function comparisonRows(
  schemas: readonly Schema[],
  tau: readonly number[],
  fits: readonly Estimates[],
): object[] {
  const [copula, plugIn, naive] = fits.map((estimates) => quantileRows(schemas, tau, estimates));
  return copula.map(({ tau: level, term, estimate }, m) => ({
    tau: level,
    term,
    copula: estimate,
    plugIn: plugIn[m].estimate,
    naive: naive[m].estimate,
  }));
}

export function marginRows(
  schemas: readonly Schema[],
  margins: Margins,
  draws: readonly Draw[],
  { level, scale }: { level: number; scale: number },
): object[] {
  const read = (pick: (from: Margins) => number, kind: 'normal' | 'percentile'): { estimate: number } & DrawSummary => {
    const estimate = pick(margins);
    const drawn = draws.map((draw) => estimate + scale * (pick(draw.margins) - estimate));
    const { stdError, lower, upper } = summariseDraws(estimate, drawn, level, kind);
    return { estimate, ...(draws.length > 0 && { stdError, lower, upper }) };
  };
  return [
    ...gapRows(schemas, undefined, (g, j) => read(({ gaps }) => gaps[g].coefficients[j], 'normal')),
    ...GAPS.map((gap, g) => ({ term: `${gap}:(Scale)`, ...read(({ gaps }) => gaps[g].sigma, 'percentile') })),
    { term: 'phi', ...read(({ phi }) => phi, 'percentile') },
    { term: 'kendall', ...read(({ phi }) => phi / (phi + 2), 'percentile') },
  ];
}

/** The standardised draws against the normal law, at 19 shares. The intervals rest on their agreeing. */
export function normalityRows(schemas: readonly Schema[], tau: readonly number[], draws: readonly Draw[]): object[] {
  return tau.flatMap((level, k) =>
    schemas.flatMap(({ names, kept }, g) =>
      kept.flatMap((position, j) => {
        const values = Float64Array.from(draws.flatMap(({ estimates }) => estimates[g][k]?.[j] ?? [])).sort();
        const centre = mean(values);
        const spread = standardDeviation(values);
        return Array.from({ length: spread > 0 ? 19 : 0 }, (_, m) => ({
          tau: level,
          term: `${GAPS[g]}:${names[position]}`,
          normal: normalQuantile((m + 1) / 20),
          drawn: (sortedQuantile(values, (m + 1) / 20) - centre) / spread,
        }));
      }),
    ),
  );
}

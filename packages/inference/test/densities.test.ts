import { localDensities } from '@tauline/inference/internal';
import { fromColumns, range } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';

describe('a narrow gap between two nearby fits', () => {
  // The gap of 0.1 in most rows gives the density 1. That of 0.02 in the last 200 gives 5.
  const rows = range(2000);
  const isNarrow = (i) => i >= 1800;
  const x = fromColumns(2000, [rows.map((i) => (isNarrow(i) ? 0.2 : 1))]);
  const evenResiduals = (density) =>
    Float64Array.from(rows, (i) => ((i % 100) / 99 - 0.5) / (isNarrow(i) ? density : 1));
  const densitiesWith = (residuals) =>
    localDensities(x, 0.5, (level) => Float64Array.of(level), {
      bandwidth: 0.05,
      leverages: new Float64Array(2000).fill(1 / 2000),
      residuals: () => residuals,
    });

  it('stands where the residuals are as dense as it implies', () =>
    expect(densitiesWith(evenResiduals(5))[1999]).toBeCloseTo(5, 9));

  it('is widened where they are no denser than elsewhere', () => {
    const densities = densitiesWith(evenResiduals(1));
    expect(densities[0]).toBeCloseTo(1, 9);
    expect(densities[1999]).toBeLessThan(2);
    expect(densities[1999]).toBeGreaterThan(1 - 1e-9);
  });
});

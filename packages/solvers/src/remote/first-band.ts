import type { Runtime } from '@tauline/core';
import { quantileFit } from '@tauline/core/internal';
import { dot, gram, maxAbs, product, quantile, residualsOf, scaleRows } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { choleskyRoot, columnsOf, qrRegression, rowLengths, sideBySide } from '@tauline/numeric/internal';
import type { Band, MovedRows } from './scans';

/** A residual under this share of the size of the fitted values' terms is rounding error. */
const ROUNDING = 1e-13;
/** Ties are pooled if more than this share of the sample lies on its fit. */
const HEAVY_TIES = 0.02;
const SPARE_ERRORS = 3;
const LEAST_ROWS_A_COLUMN = 20;

/** m = (np)^⅔/2, after Portnoy and Koenker (1997). */
export function sampleSize(rows: number, cols: number): number {
  return Math.min(rows, Math.ceil(Math.max((rows * cols) ** (2 / 3) / 2, LEAST_ROWS_A_COLUMN * cols)));
}

/** An L with LL′ = A⁻¹BA⁻¹, for A = Σ wxx′ and B = Σ w²xx′. It is found on columns that make A the identity. */
function sandwichRoot({ x, y, weights }: MovedRows): DenseMatrix {
  const scaled = scaleRows(x, weights.map(Math.sqrt));
  const { factor } = qrRegression(sideBySide([scaled, { rows: x.rows, cols: 1, data: y }]));
  return product(factor, choleskyRoot(gram(product(scaled, factor), weights)));
}

/** The band about the fit of a sample of m rows that should hold 2m or more of all `count` rows, besides ties. */
export function bandOfSample(sample: MovedRows, count: number, tau: number, runtime: Runtime): Band {
  const { x, y, weights } = sample;
  const anchor = quantileFit(runtime, x, { y, weights, tau });
  const root = sandwichRoot(sample);
  const tolerance = ROUNDING * dot(columnsOf(x).map(maxAbs), anchor.map(Math.abs));
  const spreads = rowLengths(product(x, root));
  const distances = residualsOf(sample, anchor)
    .map((residual, i) => (Math.abs(residual) > tolerance ? Math.abs(residual) / spreads[i] : 0))
    .filter((distance) => distance > 0);
  // With few columns, 2m rows would not cover the anchor's error, which is about √p standard errors long.
  const error = Math.sqrt((tau * (1 - tau)) / x.rows) * (Math.sqrt(x.cols) + SPARE_ERRORS);
  const share = 2 * Math.max(x.rows / count, error);
  const width = share < 1 && distances.length > 0 ? quantile(distances, share, 1) : Infinity;
  // The fit passes through a row for each coefficient, which is no tie.
  const ties = x.rows - distances.length - x.cols;
  return { tau, anchor, root, width, tolerance, pooled: ties > HEAVY_TIES * x.rows };
}

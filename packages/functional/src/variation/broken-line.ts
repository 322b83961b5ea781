// A function of one covariate that is straight between its knots (Koenker, Ng and Portnoy 1994).
import { countUpTo, sortedQuantile } from '@tauline/numeric';
import { emptyStencil, type Stencil } from './stencil';

/** Knots lie at least this share of the typical gap apart. Nearer ones would add nothing but rounding error. */
const LEAST_GAP = 1e-3;
const ROUNDING = 1e-13;

function thin(ascending: Float64Array, leastGap: number): Float64Array {
  const kept = new Float64Array(ascending.length);
  let count = 0;
  for (let i = 0; i < ascending.length; i++)
    if (i === 0 || ascending[i] - kept[count - 1] > leastGap) kept[count++] = ascending[i];
  if (count > 1) kept[count - 1] = ascending[ascending.length - 1];
  return kept.slice(0, count);
}

/** The places at which the line may bend: the distinct values, with one for any that are nearly equal. */
export function possibleKnots(ascending: Float64Array): Float64Array {
  const size = Math.max(Math.abs(ascending[0]), Math.abs(ascending[ascending.length - 1]));
  const distinct = thin(ascending, ROUNDING * size);
  const typicalGap = (2 * (sortedQuantile(distinct, 0.75) - sortedQuantile(distinct, 0.25))) / distinct.length;
  return thin(distinct, LEAST_GAP * typicalGap);
}

/** The line's value at each x. Beyond the ends it goes straight on. */
export function interpolateLine(knots: Float64Array, x: Float64Array): Stencil {
  const stencil = emptyStencil(x.length, 2);
  const { vertices, shares } = stencil;
  for (let i = 0; i < x.length; i++) {
    const right = Math.max(1, Math.min(knots.length - 1, countUpTo(knots, x[i])));
    const share = (x[i] - knots[right - 1]) / (knots[right] - knots[right - 1]);
    vertices[2 * i] = right - 1;
    vertices[2 * i + 1] = right;
    shares[2 * i] = 1 - share;
    shares[2 * i + 1] = share;
  }
  return stencil;
}

/** The slope sₖ from each knot to the next. */
export function slopesOf(knots: Float64Array): Stencil {
  const stencil = emptyStencil(knots.length - 1, 2);
  for (let k = 0; k < stencil.rows; k++) {
    const rate = 1 / (knots[k + 1] - knots[k]);
    stencil.vertices.set([k, k + 1], 2 * k);
    stencil.shares.set([-rate, rate], 2 * k);
  }
  return stencil;
}

/** The change of slope sₖ₊₁ − sₖ at each inner knot. */
export function bendsOf(knots: Float64Array): Stencil {
  const stencil = emptyStencil(knots.length - 2, 3);
  for (let k = 0; k < stencil.rows; k++) {
    const before = 1 / (knots[k + 1] - knots[k]);
    const after = 1 / (knots[k + 2] - knots[k + 1]);
    stencil.vertices.set([k, k + 1, k + 2], 3 * k);
    stencil.shares.set([before, -before - after, after], 3 * k);
  }
  return stencil;
}

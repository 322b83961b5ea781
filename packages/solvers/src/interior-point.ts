import { dot } from '@tauline/numeric';
import { typicalSize } from './jitter';
import type { NormalEquations } from './normal-equations';
import type { Programme } from './programme';
import type { Search } from './search';

/**
 * The predictor-corrector method of Mehrotra (1992), as Portnoy and Koenker (1997) apply it. With the slacks
 * z = dual − lower and v = upper − dual, and the residual split as r = w − s, it follows
 *
 *     X'dual + linear = 0,   y − Xb = w − s,   z·s = v·w = μ
 *
 * as μ goes to 0. Every row must have room between its bounds.
 */
class CentralPath {
  readonly z: Float64Array;
  readonly v: Float64Array;
  readonly s: Float64Array;
  readonly w: Float64Array;
  readonly q: Float64Array;
  readonly dz: Float64Array;
  readonly ds: Float64Array;
  readonly dw: Float64Array;
  db: Float64Array = new Float64Array();
  dualStep = 0;
  primalStep = 0;

  constructor(
    readonly programme: Programme,
    readonly normal: NormalEquations,
    unit: number,
    margin: number,
  ) {
    const { rows, lower, upper, dual, residuals } = programme;
    [this.z, this.v, this.s, this.w, this.q, this.dz, this.ds, this.dw] = Array.from(
      { length: 8 },
      () => new Float64Array(rows),
    );
    const firstConstraint = rows - programme.constraints;
    for (let i = 0; i < rows; i++) {
      const inset = i < firstConstraint ? 0.01 * (upper[i] - lower[i]) : unit;
      dual[i] = Math.min(upper[i] - inset, Math.max(lower[i] + inset, 0));
      this.z[i] = dual[i] - lower[i];
      this.v[i] = upper[i] - dual[i];
      // A constraint's far bound would make its product huge, so its residual starts out of balance instead.
      this.s[i] = (Math.max(0, -residuals[i]) + margin) * (i < firstConstraint ? 1 : Math.min(1, unit / this.z[i]));
      this.w[i] = (Math.max(0, residuals[i]) + margin) * (i < firstConstraint ? 1 : Math.min(1, unit / this.v[i]));
    }
  }

  /** The Newton step towards products of `target`, with the last step's second-order terms if it is a corrector. */
  #direct(target: number, corrector: boolean, fraction: number): void {
    const { z, v, s, w, q, dz, ds, dw, programme } = this;
    const { rows, residuals, dual, linear, rates } = programme;
    for (let i = 0; i < rows; i++) {
      // For now these hold the wanted change in each product, over its slack.
      const sAim = corrector ? (target - dz[i] * ds[i]) / z[i] : 0;
      const wAim = corrector ? (target + dz[i] * dw[i]) / v[i] : 0;
      const change = q[i] * (residuals[i] + sAim - wAim);
      ds[i] = sAim - s[i];
      dw[i] = wAim - w[i];
      dz[i] = change;
      rates[i] = change + dual[i];
    }
    this.db = this.normal.solve(programme.multiplyTransposed(rates).map((value, j) => value + linear[j]));
    programme.multiply(this.db, rates);
    let dualRate = fraction;
    let primalRate = fraction;
    for (let i = 0; i < rows; i++) {
      const change = (dz[i] -= q[i] * rates[i]);
      const overZ = change / z[i];
      const overV = change / v[i];
      const sNow = s[i];
      const wNow = w[i];
      const sChange = (ds[i] -= sNow * overZ);
      const wChange = (dw[i] += wNow * overV);
      if (-overZ > dualRate) dualRate = -overZ;
      if (overV > dualRate) dualRate = overV;
      if (-sChange > primalRate * sNow) primalRate = -sChange / sNow;
      if (-wChange > primalRate * wNow) primalRate = -wChange / wNow;
    }
    this.dualStep = fraction / dualRate;
    this.primalStep = fraction / primalRate;
  }

  /** Takes one step, unless the numbers have broken down. */
  iterate(gap: number, fraction: number): boolean {
    const { z, v, s, w, q, dz, ds, dw, programme } = this;
    const { rows, dual, residuals, rates, coefficients } = programme;
    for (let i = 0; i < rows; i++) q[i] = (z[i] * v[i]) / (s[i] * v[i] + w[i] * z[i]);
    this.normal.factor(q);
    this.#direct(0, false, fraction);
    let predicted = 0;
    for (let i = 0, { dualStep, primalStep } = this; i < rows; i++) {
      const change = dualStep * dz[i];
      predicted += (z[i] + change) * (s[i] + primalStep * ds[i]) + (v[i] - change) * (w[i] + primalStep * dw[i]);
    }
    this.#direct(((predicted / gap) ** 3 * gap) / (2 * rows), true, fraction);
    const { dualStep, primalStep, db } = this;
    if (!Number.isFinite(dot(db, db) + predicted)) return false;
    for (let i = 0; i < rows; i++) {
      const change = dualStep * dz[i];
      dual[i] += change;
      z[i] += change;
      v[i] -= change;
      s[i] += primalStep * ds[i];
      w[i] += primalStep * dw[i];
      residuals[i] -= primalStep * rates[i];
    }
    db.forEach((value, j) => (coefficients[j] += primalStep * value));
    return true;
  }
}

/** Brings the point and its duals close to an optimum. Returns false if it ran out of iterations. */
export function interiorPoint(programme: Programme, search: Search, normal: NormalEquations): boolean {
  const {
    // A sparse pivot costs much less than a step here, so the simplex can take over sooner.
    tolerance = search.method === 'auto' && !programme.panels ? 1e-6 : 1e-10,
    stepFraction = 0.99995,
    stoppingRule = 'complementarity',
    maxIterations,
  } = search.settings;
  const { residuals, coefficients, dual, rows } = programme;
  programme.updateResiduals();
  const size =
    typicalSize(residuals, 100 * search.residualTolerance(coefficients)) || search.magnitude(coefficients) || 1;
  const path = new CentralPath(programme, normal, search.unit, 0.3 * size);
  const scale = 0.01 * size * search.unit * rows;
  let gap = dot(path.z, path.s) + dot(path.v, path.w);
  for (let iteration = 0, least = gap; iteration < (maxIterations ?? 100); iteration++) {
    if (!path.iterate(gap, stepFraction)) return true;
    gap = dot(path.z, path.s) + dot(path.v, path.w);
    least = Math.min(least, gap);
    const dualityGap = (): number => Math.abs(programme.objective() - dot(programme.y, dual));
    const { primalStep, dualStep } = path;
    search.record('interior-point', () => ({
      objective: programme.objective(),
      gap: dualityGap(),
      complementarity: gap,
      primalStep,
      dualStep,
    }));
    if ((stoppingRule === 'duality-gap' ? dualityGap() : gap) <= tolerance * scale) return true;
    // Rounding has taken over, or there is no optimum. The simplex can tell which.
    if (gap <= 1e-15 * scale || gap > 1e8 * least) return true;
  }
  return maxIterations === undefined;
}

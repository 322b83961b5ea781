import { column, crossProduct, dot, fromColumns, gram, identity, multiplyTransposed, product } from '@tauline/numeric';
import { sum, symmetricEigen } from '@tauline/numeric';
import { times, withSpectrum } from '@tauline/numeric/internal';
import { withDictionaryDual } from './dual';
import type { Curve, Dictionary } from './problem';

/**
 * Minimises C·loss + ½‖W‖², in the trace norm of the coefficients W of all levels on a dictionary Φ (Argyriou, Evgeniou
 * and Pontil 2008). That square is the least tr(WB⁻¹W') over B of trace 1, so the fit is a joint one with the kernel
 * ΦΦ' whose matrix between levels is learnt. It alternates with B ∝ (W'W + ε²I)^½; without ε, B could never regain a
 * direction. The dual value is y'A1 − ½‖Φ'A‖², in the spectral norm.
 */
export function multiTaskFit(setting: Dictionary, tau: readonly number[], cost: number): Promise<Curve[]> {
  const { y, basis, plan, checkpoint } = setting;
  const p = tau.length;
  return withDictionaryDual(setting, basis, p, async (dual, solve) => {
    dual.pose(tau, cost);
    dual.couple(identity(p).data.map((value) => value / p));
    let smoothing = 0.3;
    let bound = -Infinity;
    for (let iterations = 1; ; iterations++) {
      await checkpoint?.();
      const curves = solve();
      const duals = curves.map((curve) => curve.dual);
      const alpha = fromColumns(y.length, duals);
      const scores = crossProduct(basis, alpha);
      const w = product(scores, dual.coupling);
      const { values, vectors } = symmetricEigen(gram(w));
      const singular = values.map((value) => Math.sqrt(Math.max(0, value)));
      const square = sum(singular) ** 2;
      const objective = curves[0].objective + (square - dot(w.data, scores.data)) / 2;
      bound = Math.max(bound, sum(multiplyTransposed(alpha, y)) - symmetricEigen(gram(scores)).values[0] / 2);
      const gap = Math.max(0, objective - bound);
      const converged = gap <= (plan.tolerance ?? 1e-4) * objective || square === 0;
      const figures = { objective, gap, iterations, converged };
      if (converged || iterations >= (plan.maxIterations ?? 2000))
        return curves.map((curve, l) => ({ ...curve, ...figures, coefficients: column(w, l) }));

      // A small ε slows the turning of B's axes, so it shrinks no faster than the gap.
      smoothing = Math.max(1e-7, Math.min(smoothing, Math.max(0.7 * smoothing, (0.5 * gap) / (p * square))));
      const roots = singular.map((value) => Math.hypot(value, smoothing * singular[0]));
      dual.couple(withSpectrum(vectors, times(roots, 1 / sum(roots))).data);
    }
  });
}

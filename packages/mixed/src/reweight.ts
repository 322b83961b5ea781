// Quantile regression by EM (Bar, Booth and Wells 2023): any Gaussian fitter, repeated with weights 1/|residual|.
import { ordinaryShare } from './shared';

export interface Reweighted<Step> {
  readonly step: Step;
  readonly residuals: Float64Array;
  /** The check loss, made quadratic within `floor` of zero, plus the fitter's penalty, after each iteration. */
  readonly history: number[];
  readonly converged: boolean;
  readonly lastChange: number;
}

export interface Reweighting {
  readonly y: Float64Array;
  /** One level, or one for each row. */
  readonly tau: number | Float64Array;
  readonly weights?: Float64Array;
  /** The least size that a residual counts as. */
  readonly floor: number;
  readonly tolerance: number;
  readonly maxIterations: number;
  readonly checkpoint?: () => Promise<void>;
}

export interface GaussianStep {
  readonly fitted: Float64Array;
  readonly penalty?: number;
  /** The fitter has work of its own left, so the iteration must go on. */
  readonly provisional?: boolean;
}

/**
 * With w = max(|r|, floor), ρ_τ(y − f) ≤ (y − (1 − 2τ)w − f)²/(4w) + constant, so each weighted fit lowers the loss.
 * @param fitter is told whether the last step left the objective as it was
 */
export async function reweight<Step extends GaussianStep>(
  { y, tau, weights, floor, tolerance, maxIterations, checkpoint }: Reweighting,
  start: Float64Array,
  fitter: (working: Float64Array, precisions: Float64Array, settled: boolean) => Step | Promise<Step>,
): Promise<Reweighted<Step>> {
  const levels = typeof tau === 'number' ? new Float64Array(y.length).fill(tau) : tau;
  const working = y.slice();
  const precisions = y.slice();
  const residuals = y.slice();
  /** The E-step. It returns the objective. */
  const expect = (fitted: Float64Array): number => {
    let loss = 0;
    for (let i = 0; i < y.length; i++) {
      const r = y[i] - fitted[i];
      const size = Math.max(Math.abs(r), floor);
      const weight = weights ? weights[i] : 1;
      residuals[i] = r;
      working[i] = y[i] - (1 - 2 * levels[i]) * size;
      precisions[i] = weight / size;
      loss += weight * (((r * r) / size + size) / 4 + (levels[i] - 0.5) * r);
    }
    return loss;
  };
  // Gross outliers add a constant to the objective, which must not loosen the test of convergence.
  const share = ordinaryShare(y);
  const history: number[] = [];
  let before = expect(start);
  let settled = false;
  for (;;) {
    await checkpoint?.();
    const step = await fitter(working, precisions, settled);
    const objective = expect(step.fitted) + (step.penalty ?? 0);
    const lastChange = Math.abs(before - objective);
    before = objective;
    history.push(objective);
    settled = lastChange <= Math.max(tolerance * share, Math.min(tolerance, 1e-15)) * objective;
    const converged = settled && !step.provisional;
    if (converged || history.length >= maxIterations) return { step, residuals, history, converged, lastChange };
  }
}

import type { Runtime } from '@tauline/core';
import { gather, maxAbs } from '@tauline/numeric';
import { difference, pack, support, type Packed } from '@tauline/numeric/internal';
import { penaltyValue, shrink } from '@tauline/solvers/proximal';
import { Fitter, type Solved } from '../engine/fitter';
import type { Penalty } from '../engine/linear-programme';
import { Scaled } from '../engine/sample';
import { normOf } from '../engine/shapes';
import { Stack } from '../engine/stack';
import { screenSize } from '../shared';
import { leastSquaresSolver } from './approximation';
import { FORMS, type Form, type Spec, type Variant } from './options';
import { Penalties, type BerhuSummary } from './penalties';
import { pilotFit } from './pilot';

/** No λ empties a ridge fit, so its path starts where that of a net with this α would. */
const LEAST_ALPHA = 1e-3;
/** The relative precision of the largest λ. */
const LAMBDA_PRECISION = 1e-9;
const MOST_TIE_ROUNDS = 50;
const SMOOTHED_REWEIGHTINGS = 3;
const MOST_REWEIGHTINGS = 500;
/** Reweighting ends once no coefficient moves by more than this share of the largest. */
const SETTLED = 1e-8;
/** A residual under this share of the mean loss counts as zero. */
const INTERPOLATED = 1e-7;

export interface PathPoint {
  readonly lambda: number;
  /** For each level, on the original columns. */
  readonly coefficients: readonly Packed[];
  readonly loss: number;
  readonly objective: number;
  readonly df: number;
  /** The L1 norm of the penalised coefficients, on the scale of the fit. */
  readonly norm: number;
  readonly gap: number;
  readonly converged: boolean;
  readonly berhu?: BerhuSummary;
}

/** The factor of each column of the stack, or Infinity if it is constant or screened out. */
function usableFactors({ scaled, source }: Stack, { screen, factors }: Spec): Float64Array {
  const kept = screen && scaled.screen(screenSize(screen, scaled.rows));
  const isLeftOut = (j: number): boolean => scaled.factor[j] === 0 || (!!kept && factors[j] > 0 && !kept.has(j));
  return Float64Array.from(source, (j) => (isLeftOut(j) ? Infinity : factors[j]));
}

/** How often SCAD or MCP is reweighted after its first fit. MLLQA starts from the pilot, which is its first step. */
function reweightings({ steps, method, smoothing }: Spec): number {
  if (method === 'mllqa') return (steps ?? 1) - 1;
  return steps ?? (smoothing === 'none' ? Infinity : SMOOTHED_REWEIGHTINGS);
}

/** Fits one penalty to one sample, at any λ. Call `close` when done. */
export class Tracer {
  readonly stack: Stack;
  readonly #penalties: Penalties;
  readonly #fitter: Fitter;
  readonly #pilot: Float64Array | undefined;
  /** The number of columns without a penalty. */
  readonly #free: number;
  #approximation: ((penalty: Penalty) => Solved) | undefined;

  constructor(
    private readonly runtime: Runtime,
    scaled: Scaled,
    private readonly spec: Spec,
  ) {
    const { adaptive }: Form = FORMS[spec.penalty];
    const { bandwidth = 1, tolerance, maxIterations } = spec;
    const stack = new Stack(scaled, spec.tau, spec.composite, spec.levelWeights);
    const factors = usableFactors(stack, spec);
    const kernel = spec.smoothing === 'huber' ? 'uniform' : spec.smoothing;
    const smoothing = kernel === 'none' ? undefined : { kernel, bandwidth };
    this.stack = stack;
    this.#free = factors.filter((factor) => factor === 0).length;
    this.#pilot = adaptive || spec.method === 'mllqa' ? pilotFit(runtime, stack, factors, spec) : undefined;
    this.#penalties = new Penalties(stack, spec, factors, this.#pilot);
    this.#fitter = new Fitter(runtime, stack, { smoothing, tolerance, maxIterations });
  }

  #solve(penalty: Penalty): Solved {
    if (this.spec.method !== 'least-squares-approximation') return this.#fitter.solve(penalty);
    this.#approximation ??= leastSquaresSolver(this.runtime, this.stack, this.#penalties.factors);
    return this.#approximation(penalty);
  }

  /**
   * The least λ at which every penalised coefficient is zero. That fit is optimal when its scores s lie in the penalty's
   * subdifferential at 0, which is when the proximal map takes s to 0. So λ is found by bisection on that test.
   */
  lambdaMax({ concavity, alpha = 1 }: Variant): number {
    const { factors, blocks } = this.#penalties;
    const empty = this.#solve({ l1: factors.map((factor) => factor && Infinity) });
    const scores = empty.scores.map((score, c) => (factors[c] > 0 ? score : 0));
    const shape = { concavity, alpha: Math.max(alpha, LEAST_ALPHA), ridge: 0 };
    const staysEmpty = (lambda: number): boolean =>
      maxAbs(shrink(this.#penalties.convex(lambda, shape), scores, 1)) === 0;
    if (blocks.length === 0 || staysEmpty(0)) return 0;
    let bound = 1;
    while (!staysEmpty(bound)) bound *= 16;
    while (staysEmpty(bound / 2)) bound /= 2;
    for (let step = bound / 4; step > LAMBDA_PRECISION * bound; step /= 2) if (staysEmpty(bound - step)) bound -= step;
    const { groups, l2, quadratic } = this.#penalties.convex(1, shape);
    const isLinear = !groups && !l2 && !quadratic && empty.fitted === empty.loss;
    const hasTies = empty.residuals.filter((r) => r === 0).length > this.#free;
    return isLinear && hasTies ? this.#lambdaMaxWithTies(bound, empty, shape) : bound;
  }

  /**
   * With ties the scores are not unique, and give only a bound. Any other vertex β has the objective loss(β) + λ·P(β),
   * which crosses the empty fit's at λ = (loss(0) − loss(β))/P(β). The greatest such crossing is the λ sought.
   */
  #lambdaMaxWithTies(bound: number, empty: Solved, shape: Variant): number {
    const unit = this.#penalties.convex(1, shape);
    let lambda = bound / 4;
    for (let round = 0; round < MOST_TIE_ROUNDS; round++) {
      const { beta, loss } = this.#solve(this.#penalties.convex(lambda, shape));
      const crossing = (empty.loss - loss) / penaltyValue(unit, beta);
      if (crossing > lambda * (1 + LAMBDA_PRECISION)) lambda = crossing;
      else if (round === 0 || lambda <= bound / 4 ** (round + 1)) lambda /= 4;
      else break;
    }
    return lambda < LAMBDA_PRECISION * bound ? bound : lambda;
  }

  /**
   * Minimises loss(β) + Σ p(|βⱼ|). A concave p is replaced by its tangent at the last fit, p′(|βⱼ|)·|βⱼ|, until the fit
   * settles (Zou and Li 2008).
   */
  #minimise(lambda: number, variant: Variant): { solved: Solved; penalty: Penalty } {
    const { spec } = this;
    let penalty = this.#penalties.convex(lambda, variant, spec.method === 'mllqa' ? this.#pilot : undefined);
    let solved = this.#solve(penalty);
    const steps = this.#penalties.form.fold ? reweightings(spec) : 0;
    for (let step = 0; step < steps; step++) {
      if (step === MOST_REWEIGHTINGS) return { solved: { ...solved, converged: false }, penalty };
      const before = solved.beta;
      penalty = this.#penalties.convex(lambda, variant, before);
      solved = this.#solve(penalty);
      if (maxAbs(difference(solved.beta, before)) <= SETTLED * maxAbs(before)) break;
    }
    return { solved, penalty };
  }

  at(lambda: number, variant: Variant): PathPoint {
    const { spec, stack } = this;
    const { solved, penalty } = this.#minimise(lambda, variant);
    const { beta, loss, residuals, gap, converged } = solved;
    const selected = support(beta).filter((c) => this.#penalties.factors[c] > 0);
    // With a quadratic part, the degrees of freedom are the rows that the fit passes through (Li, Liu and Zhu 2007).
    const isCurved = (penalty.l2 ?? penalty.quadratic) && spec.smoothing === 'none' && spec.method === 'lla';
    const df = isCurved
      ? residuals.filter((r) => Math.abs(r) <= INTERPOLATED * (loss || 1)).length
      : selected.length + this.#free;
    return {
      lambda,
      loss,
      berhu: this.#penalties.berhu(beta, variant),
      coefficients: stack.toOriginal(beta).map(pack),
      objective: solved.fitted + this.#penalties.value(beta, lambda, variant, penalty),
      df,
      norm: normOf('l1', gather(beta, selected)),
      gap,
      converged,
    };
  }

  close(): void {
    this.#fitter.close();
  }
}

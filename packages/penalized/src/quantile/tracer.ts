import { TaulineError, type Runtime } from '@tauline/core';
import { Cholesky, dot, gather, maxAbs, multiply, range, residualsOf, zeros } from '@tauline/numeric';
import { penaltyValue, shrink, type PenaltyGroup } from '@tauline/solvers/proximal';
import { descend } from '../engine/coordinate-descent';
import { Fitter, type Solved } from '../engine/fitter';
import { refit, stackedCovariance } from '../engine/inference';
import type { Penalty } from '../engine/linear-programme';
import { filled, Scaled, support, type Sample } from '../engine/sample';
import { ballGroup, berhuGroup, berhuScale, foldSlope, foldValue, normGroup, normOf } from '../engine/shapes';
import { Stack } from '../engine/stack';
import { pack, screenSize, type Packed } from '../shared';
import { FORMS, type Form, type Spec, type Variant } from './options';
import { pilotFit } from './pilot';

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
  readonly berhu?: { readonly berhuScale: number; readonly berhuLarge: number };
}

/** Fits one penalty to one sample, at any λ. Call `close` when done. */
export class Tracer {
  readonly stack: Stack;
  readonly #form: Form;
  readonly #fitter: Fitter;
  /** The penalty factor of each column of the stack. */
  readonly #factors: Float64Array;
  /** What the penalty acts on, each with its multiplier of λ. */
  readonly #blocks: { columns: number[]; weight: number }[];
  readonly #pilot: Float64Array | undefined;
  #approximation: ((penalty: Penalty) => Solved) | undefined;

  constructor(
    private readonly runtime: Runtime,
    sample: Sample,
    private readonly spec: Spec,
  ) {
    const form: Form = (this.#form = FORMS[spec.penalty]);
    const scaled = new Scaled(sample, spec.standardize);
    const stack = (this.stack = new Stack(scaled, spec.tau, spec.composite, spec.levelWeights));
    const kept = spec.screen && scaled.screen(screenSize(spec.screen, scaled.rows));
    const factors = (this.#factors = Float64Array.from(stack.source, (j) =>
      scaled.factor[j] === 0 || (kept && spec.factors[j] > 0 && !kept.has(j)) ? Infinity : spec.factors[j],
    ));
    const pilot = (this.#pilot =
      form.adaptive || spec.method === 'mllqa' ? pilotFit(runtime, stack, factors, spec) : undefined);
    const blocks =
      form.on === 'group'
        ? spec.groups.map((group) => group.map((j) => stack.position(j, 0)))
        : form.on === 'levels'
          ? range(scaled.cols).map((j) => spec.tau.map((_, k) => stack.position(j, k)))
          : range(stack.cols).map((c) => [c]);
    this.#blocks = blocks
      .map((block) => block.filter((c) => factors[c] > 0 && factors[c] < Infinity))
      .filter((columns) => columns.length > 0)
      .map((columns) => {
        const size =
          pilot && form.adaptive
            ? normOf(spec.norm, gather(pilot, columns)) + (spec.pilot === 'lasso' ? 1 / scaled.rows : 0)
            : 1;
        const factor = columns.reduce((total, c) => total + factors[c], 0) / columns.length;
        return {
          columns,
          weight:
            factor * size ** -spec.gamma * (form.on === 'group' && spec.norm === 'l2' ? Math.sqrt(columns.length) : 1),
        };
      });
    for (const { columns, weight } of this.#blocks)
      if (weight === Infinity) for (const c of columns) factors[c] = Infinity;
    this.#blocks = this.#blocks.filter(({ weight }) => weight < Infinity);
    const kernel = spec.smoothing === 'huber' ? 'uniform' : spec.smoothing;
    const smoothing = kernel === 'none' ? undefined : { kernel, bandwidth: spec.bandwidth ?? 1 };
    this.#fitter = new Fitter(runtime, stack, {
      smoothing,
      tolerance: spec.tolerance,
      maxIterations: spec.maxIterations,
    });
  }

  /** The convex penalty; for SCAD and MCP, the one that touches it at `around`. */
  #penalty(lambda: number, { alpha = 1, ridge, concavity = 1 }: Variant, around?: Float64Array): Penalty {
    const { spec, stack } = this;
    const { on, fold = 'lasso' } = this.#form;
    const [factors, blocks] = [this.#factors, this.#blocks];
    const l1 = factors.map((factor) => (factor === Infinity ? factor : 0));
    const tilt = around && spec.method === 'difference-of-convex' ? new Float64Array(stack.cols) : undefined;
    const curvature = ridge ?? lambda * (1 - alpha);
    let l2 =
      curvature > 0 && !spec.structure
        ? factors.map((factor) => (factor < Infinity ? factor * curvature : 0))
        : undefined;
    if (spec.method === 'mllqa') l2 = new Float64Array(stack.cols);
    const groups: PenaltyGroup[] = [];
    if (on === 'berhu' || spec.bound !== undefined) {
      const [columns, weights] = [
        blocks.map((block) => block.columns[0]),
        Float64Array.from(blocks, ({ weight }) => weight),
      ];
      if (columns.length > 0 && (lambda > 0 || on !== 'berhu'))
        groups.push(
          spec.bound === undefined
            ? berhuGroup(columns, weights, lambda, concavity, spec.berhuScale)
            : ballGroup(columns, weights, spec.bound),
        );
    } else {
      for (const { columns, weight } of blocks) {
        const [c, full] = [columns[0], lambda * alpha * weight];
        const size = !around
          ? 0
          : columns.length === 1
            ? Math.abs(around[c])
            : normOf(spec.norm, gather(around, columns));
        const cost = foldSlope(fold, size, full, concavity);
        if (spec.norm === 'l1' || columns.length === 1) for (const each of columns) l1[each] = tilt ? full : cost;
        else if (cost > 0) groups.push(normGroup(columns, spec.norm, cost));
        if (spec.penalty === 'sparse-group-lasso') for (const each of columns) l1[each] += lambda * factors[each];
        if (tilt && around) tilt[c] = Math.sign(around[c]) * (full - cost);
        if (l2 && spec.method === 'mllqa') l2[c] = (cost + 1e-6) / (size + 1e-6);
      }
    }
    const quadratic = spec.structure && zeros(stack.cols, stack.cols);
    const offset = stack.cols - (spec.structure?.length ?? 0);
    spec.structure?.forEach((row, j) =>
      quadratic?.data.set(
        row.map((value) => value * curvature),
        (offset + j) * stack.cols + offset,
      ),
    );
    return { l1, l2, tilt, quadratic, groups: groups.length > 0 ? groups : undefined };
  }

  /** The least-squares approximation of Wang and Leng (2007): the loss becomes (β − β̃)'V⁻¹(β − β̃)/(2n). */
  #approximate(): (penalty: Penalty) => Solved {
    const { stack } = this;
    const set = range(stack.cols).filter((c) => this.#factors[c] < Infinity);
    const x = stack.take(set);
    const start = refit(this.runtime, x, stack);
    const covariance = stackedCovariance(x, start.residuals, stack.weights, stack.tau);
    if (!covariance)
      throw new TaulineError(
        'singular',
        'The least-squares approximation needs more rows than columns, and no collinear columns. Leave out "method".',
      );
    const root = new Cholesky(new Cholesky(covariance).inverse()).upper;
    const [target, weights, part] = [
      multiply(root, start.beta),
      filled(set.length, () => 1 / stack.rows),
      start.beta.slice(),
    ];
    return ({ l1, l2 }) => {
      const misses = residualsOf({ x: root, y: target }, part);
      const converged = descend(root, weights, misses, gather(l1, set), l2 && gather(l2, set), part, range(set.length));
      const beta = new Float64Array(stack.cols);
      set.forEach((c, k) => (beta[c] = part[k]));
      const residuals = residualsOf({ x, y: stack.y }, part);
      const loss = residuals.reduce(
        (total, r, i) => total + stack.weights[i] * r * (stack.rowTau[i] - Number(r < 0)),
        0,
      );
      const scores = new Float64Array(stack.cols);
      set.forEach(
        (c, k) => (scores[c] = dot(root.data.subarray(k * set.length, (k + 1) * set.length), misses) / stack.rows),
      );
      const gap = maxAbs(
        shrink(
          { l1, l2 },
          beta.map((value, c) => value + scores[c]),
          1,
        ).map((value, c) => value - beta[c]),
      );
      return {
        beta,
        residuals,
        dual: misses,
        scores,
        loss,
        fitted: dot(misses, misses) / (2 * stack.rows),
        gap,
        converged,
      };
    };
  }

  #solve(penalty: Penalty): Solved {
    return this.spec.method === 'least-squares-approximation'
      ? (this.#approximation ??= this.#approximate())(penalty)
      : this.#fitter.solve(penalty);
  }

  /** The least λ at which every penalised coefficient is zero; for a ridge, that of α = 0.001. */
  lambdaMax(variant: Variant): number {
    const empty = this.#solve({ l1: this.#factors.map((factor) => factor && Infinity) });
    const scores = empty.scores.map((score, c) => (this.#factors[c] > 0 ? score : 0));
    const shape = { concavity: variant.concavity, alpha: Math.max(variant.alpha ?? 1, 1e-3), ridge: 0 };
    const holds = (lambda: number): boolean => maxAbs(shrink(this.#penalty(lambda, shape), scores, 1)) === 0;
    if (this.#blocks.length === 0 || holds(0)) return 0;
    let high = 1;
    while (!holds(high)) high *= 16;
    while (holds(high / 2)) high /= 2;
    for (let step = high / 4; step > 1e-9 * high; step /= 2) if (holds(high - step)) high -= step;
    const unit = this.#penalty(1, shape);
    const tied = empty.residuals.filter((r) => r === 0).length > this.#factors.filter((factor) => factor === 0).length;
    if (!tied || unit.groups || unit.l2 || unit.quadratic || empty.fitted !== empty.loss) return high;
    // With ties that is only a bound. The objective of any other vertex crosses the empty fit's at a λ below the true one.
    let lambda = high / 4;
    for (let round = 0; round < 50; round++) {
      const { beta, loss } = this.#solve(this.#penalty(lambda, shape));
      const crossing = (empty.loss - loss) / penaltyValue(unit, beta);
      if (crossing > lambda * (1 + 1e-9)) lambda = crossing;
      else if (round === 0 || lambda <= high / 4 ** (round + 1)) lambda /= 4;
      else break;
    }
    return lambda < 1e-9 * high ? high : lambda;
  }

  at(lambda: number, variant: Variant): PathPoint {
    const { spec, stack } = this;
    const { fold, on } = this.#form;
    const oneStep = spec.method === 'mllqa';
    let penalty = this.#penalty(lambda, variant, oneStep ? this.#pilot : undefined);
    let solved = this.#solve(penalty);
    const steps = !fold
      ? 0
      : spec.steps
        ? spec.steps - Number(oneStep)
        : oneStep
          ? 0
          : spec.smoothing === 'none'
            ? Infinity
            : 3;
    let settled = true;
    for (let step = 0; step < steps && (settled = step < 500); step++) {
      const before = solved.beta;
      solved = this.#solve((penalty = this.#penalty(lambda, variant, before)));
      if (maxAbs(solved.beta.map((value, c) => value - before[c])) <= 1e-8 * maxAbs(before)) break;
    }
    const { beta, loss, residuals } = solved;
    const cost = fold
      ? this.#blocks.reduce(
          (total, { columns, weight }) =>
            total +
            (columns.some((c) => beta[c])
              ? foldValue(fold, normOf(spec.norm, gather(beta, columns)), lambda * weight, variant.concavity ?? 1)
              : 0),
          0,
        )
      : penaltyValue(penalty, beta) + (penalty.quadratic ? dot(beta, multiply(penalty.quadratic, beta)) / 2 : 0);
    const interpolated = (): number => residuals.filter((r) => Math.abs(r) <= 1e-7 * (loss || 1)).length;
    const chosen = support(beta).filter((c) => this.#factors[c] > 0);
    let berhu;
    if (on === 'berhu') {
      const [values, knot] = [
        Float64Array.from(this.#blocks, ({ columns }) => beta[columns[0]]),
        variant.concavity ?? 1,
      ];
      const scale =
        spec.berhuScale ??
        berhuScale(
          values,
          Float64Array.from(this.#blocks, ({ weight }) => weight),
          knot,
        );
      berhu = { berhuScale: scale, berhuLarge: values.filter((value) => Math.abs(value) > knot * scale).length };
    }
    const curved = (penalty.l2 ?? penalty.quadratic) && spec.smoothing === 'none' && spec.method === 'lla';
    return {
      lambda,
      loss,
      berhu,
      coefficients: stack.split(beta).map((each) => pack(stack.scaled.toOriginal(each))),
      objective: solved.fitted + cost,
      df: curved ? interpolated() : chosen.length + this.#factors.filter((factor) => factor === 0).length,
      norm: normOf('l1', gather(beta, chosen)),
      gap: solved.gap,
      converged: solved.converged && settled,
    };
  }

  close(): void {
    this.#fitter.close();
  }
}

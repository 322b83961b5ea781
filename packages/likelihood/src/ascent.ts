import type { LinearRelation } from '@tauline/core';
import { crossProduct, dot, identity, multiply, multiplyTransposed, product, type DenseMatrix } from '@tauline/numeric';
import { multipliers, nullSpace, slack, tightness } from './constraints';
import type { Order } from './likelihood';
import { doglegStep, newtonStep, trustRegionStep, updateBfgs } from './steps';

export type GradientMethod =
  'newton' | 'ridged-newton' | 'trust-region' | 'quasi-newton' | 'double-dogleg' | 'conjugate-gradient';

/** A point in scaled variables. `curvature` is minus the Hessian. A point that is not allowed has the value −∞. */
export interface Point {
  readonly at: Float64Array;
  readonly value: number;
  readonly gradient: Float64Array;
  readonly curvature?: DenseMatrix;
}

/** Z'BZ. */
export function reduce(b: DenseMatrix, basis: DenseMatrix): DenseMatrix {
  return basis.cols === basis.rows ? b : crossProduct(basis, product(b, basis));
}

/**
 * An active-set ascent. Each step stays in the null space of the relations that hold with equality, and stops at the
 * first other one in its way. A relation is released when the gradient pulls away from it.
 */
export class Ascent {
  active: LinearRelation[] = [];
  /** g'B⁻¹g within the null space, at the last step's start: twice the gain that it expected. */
  decrement = Infinity;
  /** The gradient's largest element within the null space. */
  steepness = Infinity;
  readonly #model: DenseMatrix;
  #radius = NaN;
  #ridge = 0;
  #last: { gradient: Float64Array; step: Float64Array; length: number; active: number } | undefined;

  constructor(
    private readonly method: GradientMethod,
    private readonly visit: (at: Float64Array, order: Order) => Point,
    private readonly relations: readonly LinearRelation[],
    public point: Point,
  ) {
    this.#model = identity(point.at.length);
  }

  get #exact(): boolean {
    return ['newton', 'ridged-newton', 'trust-region'].includes(this.method);
  }

  #reducedStep(b: DenseMatrix, g: Float64Array, newton: Float64Array): Float64Array {
    this.#radius ||= Math.hypot(...newton);
    if (this.method === 'trust-region') return trustRegionStep(b, g, this.#radius);
    if (this.method === 'double-dogleg') return doglegStep(b, g, this.#radius);
    return this.method === 'ridged-newton' ? newtonStep(b, g, this.#ridge) : newton;
  }

  /** Settles the active relations, and returns the step that the method proposes. */
  propose(): Float64Array {
    const { at, gradient, curvature } = this.point;
    const b = this.#exact && curvature ? curvature : this.#model;
    const tight = this.relations.filter(
      (relation) => relation.equality || slack(relation, at) <= 100 * tightness(relation, at),
    );
    const released = new Set<LinearRelation>();
    const kept = new Set<LinearRelation>();
    for (;;) {
      const held = tight
        .filter((relation) => !released.has(relation))
        .sort((x, y) => Number(y.equality) - Number(x.equality));
      const { independent, basis } = nullSpace(held, at.length);
      const gains = multipliers(independent, gradient).map((multiplier, k) =>
        independent[k].equality || kept.has(independent[k]) ? 0 : multiplier,
      );
      const strongest = gains.indexOf(Math.max(...gains));
      if (gains[strongest] > 1e-9) {
        released.add(independent[strongest]);
        continue;
      }
      this.active = independent;
      if (basis.cols === 0) {
        this.decrement = this.steepness = 0;
        return at.map(() => 0);
      }
      const reduced = reduce(b, basis);
      const g = multiplyTransposed(basis, gradient);
      const newton = newtonStep(reduced, g);
      const step = multiply(basis, this.#reducedStep(reduced, g, newton));
      const blocked = [...released].find(({ coefficients }) => dot(coefficients, step) < -1e-12 * Math.hypot(...step));
      if (blocked) {
        released.delete(blocked);
        kept.add(blocked);
        continue;
      }
      this.decrement = dot(g, newton);
      this.steepness = Math.max(...g.map(Math.abs));
      return this.method === 'conjugate-gradient' ? this.#conjugate(step, released.size > 0) : step;
    }
  }

  /** Polak-Ribière directions, restarted when successive gradients are far from orthogonal (Powell 1977). */
  #conjugate(gradient: Float64Array, restart: boolean): Float64Array {
    const last = this.#last;
    const square = dot(gradient, gradient);
    const usable =
      last && !restart && last.active === this.active.length && Math.abs(dot(gradient, last.gradient)) < 0.2 * square;
    const memory = usable ? (square - dot(gradient, last.gradient)) / dot(last.gradient, last.gradient) : 0;
    const combined = gradient.map((value, j) => value + memory * (last?.step[j] ?? 0));
    const step = dot(combined, gradient) > 0 ? combined : gradient;
    this.#last = { gradient, step, length: last?.length ?? 1, active: this.active.length };
    return step;
  }

  /** How far along a step the inactive relations allow. */
  #room(step: Float64Array): number {
    const { at } = this.point;
    return this.relations.reduce((room, relation) => {
      const rate = dot(relation.coefficients, step);
      return rate < -1e-12 * Math.hypot(...step) && !relation.equality
        ? Math.min(room, Math.max(0, slack(relation, at)) / -rate)
        : room;
    }, Infinity);
  }

  /** Backtracks until the gain is enough. Without second derivatives it also wants the slope to have flattened. */
  #search(step: Float64Array): Point | undefined {
    const { at, value, gradient } = this.point;
    const rise = dot(gradient, step);
    const room = this.#room(step);
    const wolfeShare = this.method === 'conjugate-gradient' ? 0.1 : 0.9;
    const flat = this.#exact ? Infinity : wolfeShare;
    let length = Math.min(room, this.#last?.length ?? 1);
    let low = 0;
    let lowRise = rise;
    let high = Infinity;
    let best: Point | undefined;
    for (let attempt = 0; attempt < (best ? 12 : 60); attempt++) {
      const trial = this.visit(
        at.map((each, j) => each + length * step[j]),
        this.#exact ? 2 : 1,
      );
      const left = dot(trial.gradient, step);
      const enough = trial.value >= value + 1e-4 * length * rise - 4e-16 * Math.abs(value);
      if (enough && trial.value >= (best?.value ?? -Infinity)) best = trial;
      if (enough && (Math.abs(left) <= flat * rise || (length === room && left > 0))) break;
      const secant = low + ((length - low) * lowRise) / (lowRise - left);
      if (enough && left > 0) [low, lowRise] = [length, left];
      else high = length;
      if (high === Infinity) length = Math.min(room, secant > length ? Math.min(secant, 10 * length) : 4 * length);
      else
        length =
          secant > low + 0.1 * (high - low) && secant < low + 0.9 * (high - low) && (enough || secant < high / 2)
            ? secant
            : low + 0.3 * (high - low);
    }
    if (this.#last) this.#last.length = length;
    return best;
  }

  /** Takes the step whole if it gains, and adapts the radius or ridge to how well the model foresaw that. */
  #attempt(proposed: Float64Array): Point | undefined {
    const { at, value, gradient, curvature } = this.point;
    for (let attempt = 0, step = proposed; attempt < 40; attempt++, step = this.propose()) {
      const share = Math.min(1, this.#room(step));
      const move = step.map((each) => each * share);
      const trial = this.visit(
        at.map((each, j) => each + move[j]),
        this.#exact ? 2 : 1,
      );
      const foreseen =
        dot(gradient, move) - dot(move, multiply(this.#exact && curvature ? curvature : this.#model, move)) / 2;
      const ratio = (trial.value - value) / Math.abs(foreseen);
      if (ratio > 0.75)
        [this.#radius, this.#ridge] = [Math.max(this.#radius, 2 * Math.hypot(...move)), this.#ridge / 10];
      else if (!(ratio > 0.25))
        [this.#radius, this.#ridge] = [Math.hypot(...move) / 4, Math.max(1e-4, 10 * this.#ridge)];
      if (trial.value > value) return trial;
    }
    return undefined;
  }

  /** Moves along a proposed step. Returns false if no gain could be found. */
  advance(step: Float64Array): boolean {
    const before = this.point;
    const after = ['ridged-newton', 'trust-region', 'double-dogleg'].includes(this.method)
      ? this.#attempt(step)
      : this.#search(step);
    if (!after) return false;
    if (this.method === 'quasi-newton' || this.method === 'double-dogleg') {
      updateBfgs(
        this.#model,
        after.at.map((value, j) => value - before.at[j]),
        before.gradient.map((value, j) => value - after.gradient[j]),
      );
    }
    this.point = after;
    return true;
  }
}

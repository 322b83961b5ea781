import { dot, findRoot, maxAbs, sortOrder } from '@tauline/numeric';
import type { PenaltyGroup } from '@tauline/solvers/proximal';

export type Fold = 'lasso' | 'scad' | 'mcp' | 'hard' | 'bridge';

/** The usual `concavity`, and the value that it must exceed. */
export const CONCAVITY: Readonly<Record<Fold, readonly [usual: number, above: number]>> = {
  lasso: [1, 0],
  scad: [3.7, 2],
  mcp: [3, 1],
  hard: [1, 0],
  bridge: [0.5, 0],
};

/** The derivative of a penalty at size t. */
export function foldSlope(kind: Fold, t: number, lambda: number, a: number): number {
  if (kind === 'scad') return t <= lambda ? lambda : Math.max(0, a * lambda - t) / (a - 1);
  if (kind === 'mcp') return Math.max(0, lambda - t / a);
  if (kind === 'hard') return 2 * Math.max(0, lambda - t);
  return kind === 'bridge' && lambda > 0 ? lambda * a * t ** (a - 1) : lambda;
}

export function foldValue(kind: Fold, t: number, lambda: number, a: number): number {
  if (t === 0) return 0;
  const capped = Math.min(t, a * lambda);
  if (kind === 'scad') return lambda * capped - Math.max(0, capped - lambda) ** 2 / (2 * (a - 1));
  if (kind === 'mcp') return lambda * capped - (capped * capped) / (2 * a);
  if (kind === 'hard') return lambda * lambda - Math.max(0, lambda - t) ** 2;
  return lambda * (kind === 'bridge' ? t ** a : t);
}

export type Norm = 'l1' | 'l2' | 'max';

export function normOf(norm: Norm, values: Float64Array): number {
  if (norm === 'max') return maxAbs(values);
  return norm === 'l2' ? Math.sqrt(dot(values, values)) : values.reduce((total, value) => total + Math.abs(value), 0);
}

/** The t ≥ 0 at which Σ wⱼ·(|vⱼ| − t·wⱼ)₊ comes down to `radius`. */
function waterLevel(values: Float64Array, radius: number, weights?: Float64Array): number {
  let mass = 0;
  let width = 0;
  let level = 0;
  for (const j of sortOrder(values.map((value, k) => -Math.abs(value) / (weights?.[k] ?? 1)))) {
    const weight = weights?.[j] ?? 1;
    mass += weight * Math.abs(values[j]);
    width += weight * weight;
    level = Math.max(level, (mass - radius) / width);
  }
  return level;
}

function soft(value: number, cut: number): number {
  return Math.sign(value) * Math.max(0, Math.abs(value) - cut);
}

export function normGroup(columns: readonly number[], norm: 'l2' | 'max', cost: number): PenaltyGroup {
  return {
    columns,
    value: (values) => cost * normOf(norm, values),
    shrink(values, step) {
      const level =
        norm === 'max' ? waterLevel(values, step * cost) : Math.max(0, 1 - (step * cost) / normOf(norm, values)) || 0;
      values.forEach(
        (value, k) => (values[k] = norm === 'max' ? Math.max(-level, Math.min(level, value)) : level * value),
      );
    },
    derivative(values, step) {
      if (norm === 'l2') {
        const length = normOf(norm, values);
        const level = Math.max(0, 1 - (step * cost) / length) || 0;
        return { diagonal: values.map(() => level), factor: level && (1 - level) / length ** 2, vector: values };
      }
      const level = waterLevel(values, step * cost);
      const vector = values.map((value) => (Math.abs(value) >= level ? Math.sign(value) : 0));
      return {
        diagonal: values.map((value) => Number(Math.abs(value) < level)),
        factor: level && 1 / dot(vector, vector),
        vector,
      };
    },
  };
}

/** The constraint Σ wⱼ|βⱼ| ≤ bound. */
export function ballGroup(columns: readonly number[], weights: Float64Array, bound: number): PenaltyGroup {
  return {
    columns,
    value: () => 0,
    shrink(values) {
      const level = waterLevel(values, bound, weights);
      values.forEach((value, k) => (values[k] = soft(value, level * weights[k])));
    },
    derivative(values) {
      const level = waterLevel(values, bound, weights);
      const vector = values.map((value, k) => Math.sign(soft(value, level * weights[k])) * weights[k]);
      return {
        diagonal: vector.map((value) => Number(level === 0 || value !== 0)),
        factor: level > 0 ? -1 / (dot(vector, vector) || 1) : 0,
        vector,
      };
    },
  };
}

/** The concomitant scale of the Berhu penalty (Owen 2007): the coefficients above `knot` times it set its value. */
export function berhuScale(values: Float64Array, weights: Float64Array, knot: number): number {
  let top = 0;
  let bottom = 2 * knot * weights.reduce((total, weight) => total + 1 / weight, 0);
  let scale = 0;
  for (const j of sortOrder(values.map((value) => -Math.abs(value)))) {
    if (Math.abs(values[j]) <= knot * scale) break;
    top += weights[j] * values[j] ** 2;
    bottom += knot * knot * weights[j];
    scale = Math.sqrt(top / bottom);
  }
  return scale;
}

/** λθ·[Σ 1/wⱼ + Σ wⱼ·B(βⱼ/θ)] at the best θ; with a `fixed` θ, without the first sum. */
export function berhuGroup(
  columns: readonly number[],
  weights: Float64Array,
  lambda: number,
  knot: number,
  fixed?: number,
): PenaltyGroup {
  const base = weights.reduce((total, weight) => total + 1 / weight, 0);
  /** The derivative in θ of the proximal objective, over λ·step. It increases. */
  const slope = (values: Float64Array, cut: number, scale: number): number => {
    let total = base;
    for (let k = 0; k < values.length; k++) {
      const ratio = Math.abs(values[k]) / (knot * scale + cut * weights[k]);
      if (ratio > 1) total -= (weights[k] * knot * (ratio * ratio - 1)) / 2;
    }
    return total;
  };
  /** Mθ at the proximal point. */
  const edgeOf = (values: Float64Array, cut: number): number => {
    if (fixed) return knot * fixed;
    if (slope(values, cut, 0) >= 0) return 0;
    return knot * findRoot((scale) => slope(values, cut, scale), 0, maxAbs(values) / knot);
  };
  return {
    columns,
    value(values) {
      const scale = fixed ?? berhuScale(values, weights, knot);
      const edge = knot * scale;
      const each = values.map((value) =>
        Math.abs(value) <= edge ? Math.abs(value) : (value * value + edge * edge) / (2 * edge),
      );
      return lambda * (dot(weights, each) + (fixed ? 0 : scale * base));
    },
    shrink(values, step) {
      const edge = edgeOf(values, lambda * step);
      values.forEach((value, k) => {
        const own = lambda * step * weights[k];
        values[k] = Math.abs(value) <= edge + own ? soft(value, own) : (value * edge) / (edge + own);
      });
    },
    derivative(values, step) {
      const cut = lambda * step;
      const edge = edgeOf(values, cut);
      const reach = weights.map((weight) => edge + cut * weight);
      const vector = values.map((value, k) => (Math.abs(value) > reach[k] ? (weights[k] * value) / reach[k] ** 2 : 0));
      const bend = vector.reduce((total, value, k) => total + (value * values[k]) / reach[k], 0);
      const diagonal = values.map((value, k) => {
        if (edge === 0) return 0;
        return vector[k] ? edge / reach[k] : Number(Math.abs(value) >= cut * weights[k]);
      });
      return { diagonal, factor: fixed || edge === 0 || bend === 0 ? 0 : cut / bend, vector };
    },
  };
}

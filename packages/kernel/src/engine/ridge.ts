import { TaulineError } from '@tauline/core';
import { column, dot, mean, sum } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import { bestIntercept, pivotedCholesky, ridgeInteriorPoint } from '@tauline/solvers/quadratic';
import type { PivotedFactor, RidgeSolution } from '@tauline/solvers/quadratic';
import { atomsAt } from '../atoms';
import { Layout, type Block } from './blocks';
import { Features, plainly } from './features';
import { couplingMatrix, isJoint, requireRoom } from './problem';
import type { Curve, Engine, Plan, Sample, Services } from './problem';

/** A block that is a constraint carries its name. */
type NamedBlock = Block & { readonly constraint?: string };

/** A curve that the next must stay above (1) or below (−1), by its values at the points of order. */
interface Neighbour {
  readonly side: 1 | -1;
  readonly values: Float64Array;
}

type OrderedCurve = Curve & { readonly atPoints?: Float64Array };

/** A residual under this share of the response's spread counts as zero. */
export const ON_CURVE = 1e-6;

/** The mean size of the centred response. */
export function spreadOf(y: Float64Array): number {
  return mean(y.map(Math.abs)) || 1;
}

/** A cost per unit of violation that no feasible problem's multiplier comes near. */
export function prohibitive(totalCost: number, spread: number): number {
  return 1e4 * Math.max(totalCost, 1e3 * spread);
}

/** Solves the programme of some blocks, and refuses it if a constraint cannot be met. */
export async function solveBlocks(
  layout: Layout,
  blocks: readonly NamedBlock[],
  diagonal: number,
  settings: Pick<Plan, 'tolerance' | 'maxIterations' | 'rank'> & Pick<Services, 'checkpoint'>,
  linear: Float64Array = new Float64Array(layout.size),
): Promise<RidgeSolution & { objective: number; gap: number }> {
  requireRoom(4 * layout.size ** 2, `The interior point with ${layout.size} unknowns`, settings.rank);
  const [{ target, lower, upper }] = blocks;
  const sizes = { residual: spreadOf(target), dual: mean(upper) - mean(lower), diagonal };
  const solution = await ridgeInteriorPoint({ ...layout.stack(blocks), linear, sizes }, settings, settings.checkpoint);
  const penalized = solution.beta.subarray(0, layout.penalized);
  let objective = dot(penalized, penalized) / 2 + dot(linear, solution.beta);
  let at = 0;
  const broken = new Set<string>();
  for (const block of blocks) {
    for (let i = 0; i < block.target.length; i++, at++) {
      const residual = solution.residuals[at];
      const bound = residual > 0 ? block.upper[i] : block.lower[i];
      if (!block.constraint) objective += bound * residual;
      else if (solution.dual[at] / bound > 0.99 && bound !== 0 && Math.abs(residual) > ON_CURVE * sizes.residual)
        broken.add(block.constraint);
    }
  }
  if (broken.size > 0) {
    const cause = 'The constraints contradict each other, or the kernel is too stiff to meet them';
    throw new TaulineError('infeasible', `${cause}: ${[...broken].join('; ')}. Drop one, or lower "bandwidth".`);
  }
  return { ...solution, objective, gap: Math.abs(objective - solution.dualValue) };
}

/** Fits one level freely and works outwards from it (Wu and Liu 2009). */
async function fitInSequence(
  tau: readonly number[],
  start: number,
  fitOne: (level: number, neighbour?: Neighbour) => Promise<OrderedCurve>,
): Promise<Curve[]> {
  const curves = new Array<OrderedCurve>(tau.length);
  curves[start] = await fitOne(tau[start]);
  for (const side of [1, -1] as const)
    for (let l = start + side; l >= 0 && l < tau.length; l += side)
      curves[l] = await fitOne(tau[l], { side, values: curves[l - side].atPoints as Float64Array });
  return curves;
}

/** Fits by the interior point on a factor of the kernel matrix. It takes every constraint and parametric term. */
export function ridgeEngine(sample: Sample, plan: Plan, { checkpoint }: Services, known?: PivotedFactor): Engine {
  const { x, y, weights } = sample;
  const { restrictions, ordered, stepwise } = plan;
  const sets = [plainly(atomsAt(x)), ...restrictions.map(({ parts }) => parts)];
  const features = new Features(ordered ? [...sets, plainly(atomsAt(ordered))] : sets, plan, known);
  const { panels } = features;
  const holdsValues = restrictions.some(({ parts }) => parts.length === 1 && parts[0].atoms.order[0] === 0);

  async function fitTogether(tau: readonly number[], cost: number, neighbour?: Neighbour): Promise<OrderedCurve[]> {
    const holdsIntercept = holdsValues || (stepwise ? neighbour : ordered) !== undefined;
    const coupling = couplingMatrix(plan, tau);
    const diagonal = Float64Array.from(tau, (_, l) => column(coupling, l)[l]);
    const mixing = pivotedCholesky({ diagonal, row: (l) => column(coupling, l) }, tau.length).factor;
    const layout = new Layout(features.rank, plan.parametric.length + 1, mixing);
    const only = (l: number): number[] => tau.map((_, m) => Number(m === l));
    const ceiling = prohibitive(cost * sum(weights), spreadOf(y));
    const box = (scale: Float64Array, lower: number, upper: number): Pick<Block, 'lower' | 'upper'> => ({
      lower: times(scale, lower),
      upper: times(scale, upper),
    });
    const blocks: NamedBlock[] = tau.map((level, l) => ({
      features: panels[0],
      loading: only(l),
      target: y,
      ...box(weights, cost * (level - 1), cost * level),
    }));
    tau.forEach((level, l) => {
      restrictions.forEach(({ kind, label, target }, k) => {
        const ones = target.map(() => 1);
        const bounds =
          kind === 'observed'
            ? box(ones, cost * (level - 1), cost * level)
            : { ...box(ones, kind === 'equal' ? -ceiling : 0, ceiling), constraint: label };
        blocks.push({ features: panels[k + 1], loading: only(l), target, ...bounds });
      });
      if (!ordered || (l === 0 && !neighbour)) return;
      const loading = neighbour ? [neighbour.side] : only(l).with(l - 1, -1);
      const target =
        neighbour?.values.map((value) => neighbour.side * value + (stepwise?.gap ?? 0)) ??
        new Float64Array(ordered.rows);
      const bounds = box(target.slice().fill(1), 0, ceiling);
      blocks.push({ features: panels[sets.length], loading, target, ...bounds, constraint: 'no crossing' });
    });
    const solution = await solveBlocks(layout, blocks, features.diagonal, { ...plan, checkpoint });
    const { objective, gap, iterations, converged } = solution;
    return tau.map((level, l) => {
      const combined = layout.combine(solution.beta, only(l));
      const curve = features.expand(combined);
      const own = (values: Float64Array): Float64Array => values.slice(l * y.length, (l + 1) * y.length);
      const residuals = own(solution.residuals);
      // Where several intercepts are optimal, all solvers agree on the middle one.
      const shift = holdsIntercept ? 0 : bestIntercept(residuals, level, weights);
      curve.free[0] += shift;
      const fitted = y.map((value, i) => value - residuals[i] + shift);
      const atPoints = stepwise && panels[sets.length].multiply(combined).map((value) => value + shift);
      return { ...curve, fitted, atPoints, dual: own(solution.dual), objective, gap, iterations, converged };
    });
  }

  return {
    solver: 'interior-point',
    centres: features.centres,
    omitted: features.omitted,
    async fit(tau, cost) {
      const fitOne = async (level: number, neighbour?: Neighbour): Promise<OrderedCurve> =>
        (await fitTogether([level], cost, neighbour))[0];
      if (stepwise) return fitInSequence(tau, stepwise.start, fitOne);
      if (isJoint(plan)) return fitTogether(tau, cost);
      const curves: Curve[] = [];
      for (const level of tau) curves.push(await fitOne(level));
      return curves;
    },
    close: () => features.release(),
  };
}

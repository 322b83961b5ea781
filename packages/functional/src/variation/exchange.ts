// A broken line may bend at every distinct value, but the optimum bends at few. So it is fitted on a few knots, and those at
// which the dual solution shows that a bend would pay are added, until there are none. That proves it optimal on them all.
//
// With multipliers ψᵢ of the rows, the multiplier of a bend at t must be U(t) = ∫ᵗ Σ{ψᵢ: xᵢ > s} ds + M(t). It must lie within
// ±λ/2, or beyond one of those bounds under a constraint of curvature. M is 0 without a constraint of direction; with one,
// it may rise (or fall) along a flat stretch.
import type { RunContext } from '@tauline/core';
import { positiveSpread } from '@tauline/inference/internal';
import { Random, sum } from '@tauline/numeric';
import { distinct } from '@tauline/numeric/internal';
import { bendsOf } from './broken-line';
import { coarsen, coordinatesOf, type Mesh } from './mesh';
import type { FittedPiece, MeshFit, Piece, Programme, Setting } from './programme';
import { zeroRows } from './stencil';
import type { Smooth } from './terms';

/** With up to this many possible knots, one programme on them all is quicker. */
const FEW_KNOTS = 120;
const FIRST_KNOTS = 16;
/** A multiplier may pass its bound by this share of λ, and by this share of the most that it could be. */
const SLACK = { ofLambda: 1e-8, ofMost: 1e-13 };
/** Knots are dropped only after a round that gains this share of the objective, so that none can come and go for ever. */
const LEAST_GAIN = { vertex: 1e-12, interior: 1e-7 };
/** The noise that breaks ties, as shares of the spread of the response and of its size. */
const NOISE = { ofSpread: 1e-7, ofSize: 1e-10 };

function isExchanged({ mesh, order }: Smooth): boolean {
  return 'knots' in mesh && order === 1 && mesh.knots.length > FEW_KNOTS;
}

/** ∫ᵗ Σ{ψᵢ: xᵢ > s} ds at each possible knot t. */
function integratedScores({ mesh, covariates: [x], ascending }: Smooth, dual: Float64Array): Float64Array {
  const [knots] = coordinatesOf(mesh);
  const integral = new Float64Array(knots.length);
  let beyond = sum(dual.subarray(0, x.length));
  for (let k = 1, next = 0; k < knots.length; k++) {
    let within = 0;
    for (; next < x.length && x[ascending[next]] <= knots[k]; next++) {
      const row = ascending[next];
      beyond -= dual[row];
      within += dual[row] * (x[row] - knots[k - 1]);
    }
    integral[k] = integral[k - 1] + within + beyond * (knots[k] - knots[k - 1]);
  }
  return integral;
}

interface Bounds {
  readonly lower: number;
  readonly upper: number;
  readonly direction: number;
}

/**
 * The possible knots between two in use at which U is furthest out of bounds, whatever the path of M.
 * @param integral from the one knot to the other
 * @param ends U at the two knots
 */
function violations(
  integral: Float64Array,
  ends: readonly [number, number],
  { lower, upper, direction }: Bounds,
): number[] {
  const last = integral.length - 1;
  const offsets = [ends[0] - integral[0], ends[1] - integral[last]];
  let highest = 1;
  let lowest = 1;
  // U moves at least as far as the integral does in the direction of M.
  let trough = 1;
  let climb = { size: upper - lower, from: 0, to: 0 };
  for (let k = 1; k < last; k++) {
    if (integral[k] > integral[highest]) highest = k;
    if (integral[k] < integral[lowest]) lowest = k;
    const size = direction * (integral[k] - integral[trough]);
    if (size < 0) trough = k;
    else if (size > climb.size) climb = { size, from: trough, to: k };
  }
  return [
    ...(integral[highest] + Math.min(...offsets) > upper ? [highest] : []),
    ...(integral[lowest] + Math.max(...offsets) < lower ? [lowest] : []),
    ...(climb.to > 0 ? [climb.from, climb.to] : []),
  ];
}

/** The knots to add to a line. There are none if it is optimal. */
function wantedKnots(
  smooth: Smooth,
  piece: FittedPiece,
  lambda: number,
  dual: Float64Array,
  totalWeight: number,
): number[] {
  const [possible] = coordinatesOf(smooth.mesh);
  const [knots] = coordinatesOf(piece.mesh);
  const integral = integratedScores(smooth, dual);
  const most = totalWeight * (possible[possible.length - 1] - possible[0]);
  const bound = lambda / 2 + SLACK.ofLambda * lambda + SLACK.ofMost * most;
  const { curvature, direction } = smooth;
  const bounds = { lower: curvature < 0 ? -Infinity : -bound, upper: curvature > 0 ? Infinity : bound, direction };
  const multipliers = [0, ...piece.multipliers, 0];
  const wanted: number[] = [];
  for (let k = 1, from = 0; k < knots.length; k++) {
    const to = possible.indexOf(knots[k], from);
    const found =
      to - from > 1 ? violations(integral.subarray(from, to + 1), [multipliers[k - 1], multipliers[k]], bounds) : [];
    for (const place of found) wanted.push(possible[from + place]);
    from = to;
  }
  return wanted;
}

/** The same function, without the knots at which it does not bend. */
export function withoutIdleKnots({ mesh, values }: Piece): Piece {
  if (!('knots' in mesh)) return { mesh, values };
  const idle = new Set(zeroRows(bendsOf(mesh.knots), values).map((row) => row + 1));
  const isKept = (_: number, k: number): boolean => !idle.has(k);
  return { mesh: { knots: mesh.knots.filter(isKept) }, values: values.filter(isKept) };
}

/** The response with its ties broken by a trace of noise. */
function untied(y: Float64Array): Float64Array {
  const size = NOISE.ofSpread * (positiveSpread(y) || 1);
  const random = new Random(1);
  return y.map((value) => value + Math.max(size, NOISE.ofSize * Math.abs(value)) * (random.uniform() - 0.5));
}

/** @param earlier the fit at a nearby setting, to start from */
export async function fitExactly(
  programme: Programme,
  setting: Setting,
  context: RunContext,
  earlier?: MeshFit,
): Promise<MeshFit> {
  const { smooths, design, y } = programme.sample;
  const totalWeight = design.weights ? sum(design.weights) : design.rowsUsed;
  let meshes = smooths.map(
    (smooth, term) =>
      earlier?.pieces[term].mesh ?? (isExchanged(smooth) ? coarsen(smooth.mesh, FIRST_KNOTS) : smooth.mesh),
  );
  // Rows that are tied on the fit can have many multipliers, most of which ask for knots in vain. Without the ties they have one.
  const response = smooths.some(isExchanged) ? untied(y) : y;
  let last = earlier;
  for (let least = Infinity; ;) {
    await context.checkpoint();
    const fit = programme.solve(meshes, setting, last, response);
    const wanted = smooths.map((smooth, term) =>
      isExchanged(smooth) ? wantedKnots(smooth, fit.pieces[term], setting.lambdas[term], fit.dual, totalWeight) : [],
    );
    const hasGained = fit.objective < least * (1 - (fit.isVertex ? LEAST_GAIN.vertex : LEAST_GAIN.interior));
    // The multipliers of an interior point are too rough to prove it optimal.
    if (wanted.every(({ length }) => length === 0) || (!fit.isVertex && !hasGained))
      return response === y ? fit : programme.solve(meshes, setting, fit);
    least = Math.min(least, fit.objective);
    meshes = fit.pieces.map((piece, term): Mesh => {
      if (!isExchanged(smooths[term])) return piece.mesh;
      const [kept] = coordinatesOf(hasGained ? withoutIdleKnots(piece).mesh : piece.mesh);
      return { knots: distinct([...kept, ...wanted[term]]) };
    });
    last = fit;
  }
}

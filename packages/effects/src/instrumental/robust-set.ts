// The effects that the instruments do not reject (Chernozhukov and Hansen 2008). The set holds however weak they are.
import { extent, gram, multiply, rowOf, sum, transpose, type DenseMatrix } from '@tauline/numeric';
import { ascending, choleskyRoot, evenly, plus, rowLengths, scaleMatrix } from '@tauline/numeric/internal';
import type { AuxiliaryRegression } from './auxiliary';
import { beyond, type Search } from './inverse';

/** The points that are tried about the estimate: so many standard errors to each side, in so many steps. */
const NEAR_LINE = { reach: 5, steps: 40 };
const NEAR_PLANE = { reach: 5, steps: 30 };
/** The times that the step between an accepted and a rejected value is halved. */
const HALVINGS = 8;
/** A square of points whose edge is accepted is tried again, this much larger, up to so many times. */
const SQUARES = { ratio: 3, most: 4 };

/** One piece of the set, or for two endogenous columns its shadow on one. A limit may be infinite. */
export interface Piece {
  /** The position among the endogenous columns. */
  readonly column: number;
  readonly lower: number;
  readonly upper: number;
}

export interface RobustSet {
  readonly pieces: readonly Piece[];
  /** For one endogenous column: the values that were tried, ascending, and their p-values. */
  readonly profile?: { readonly alpha: Float64Array; readonly pValues: Float64Array };
}

export interface SetRequest extends Search {
  readonly confidence: number;
  readonly estimate: readonly number[];
  /** An L whose LL' is the estimate's covariance. */
  readonly root: DenseMatrix;
}

/** The grid, with further points where it is too coarse for the estimate's error or does not reach. */
function firstPoints({ grid, estimate: [estimate], root }: SetRequest): number[] {
  const reach = NEAR_LINE.reach * rowLengths(root)[0];
  const near = evenly(estimate - reach, estimate + reach, NEAR_LINE.steps + 1);
  const isCoarse = grid[1] - grid[0] > 2 * (near[1] - near[0]);
  const isOutside = (alpha: number): boolean => alpha < grid[0] || alpha > grid[grid.length - 1];
  return ascending([...grid, estimate, ...near.filter((alpha) => isCoarse || isOutside(alpha))]);
}

async function setOnLine(regression: AuxiliaryRegression, request: SetRequest): Promise<RobustSet> {
  const pValues = new Map<number, number>();
  const accepts = async (alpha: number): Promise<boolean> => {
    if (!pValues.has(alpha)) {
      await request.step();
      pValues.set(alpha, regression.pValue([alpha], request.tau));
    }
    return Number(pValues.get(alpha)) >= 1 - request.confidence;
  };
  const first = firstPoints(request);
  for (const alpha of first) await accepts(alpha);
  for (const side of [-1, 1] as const)
    for (const alpha of [first[side < 0 ? 0 : first.length - 1], ...beyond(first, side)])
      if (!(await accepts(alpha))) break;

  const edgeBetween = async (inside: number, outside: number): Promise<number> => {
    let accepted = inside;
    let rejected = outside;
    for (let round = 0; round < HALVINGS; round++) {
      const middle = (accepted + rejected) / 2;
      if (await accepts(middle)) accepted = middle;
      else rejected = middle;
    }
    return (accepted + rejected) / 2;
  };
  const points = ascending(pValues.keys());
  const pieces: Piece[] = [];
  let lower = -Infinity;
  for (const [k, alpha] of points.entries()) {
    if (!(await accepts(alpha))) continue;
    if (k > 0 && !(await accepts(points[k - 1]))) lower = await edgeBetween(alpha, points[k - 1]);
    if (k === points.length - 1) pieces.push({ column: 0, lower, upper: Infinity });
    else if (!(await accepts(points[k + 1])))
      pieces.push({ column: 0, lower, upper: await edgeBetween(alpha, points[k + 1]) });
  }
  const alpha = Float64Array.from(points);
  return { pieces, profile: { alpha, pValues: alpha.map((value) => Number(pValues.get(value))) } };
}

/** Tries a square of points along the axes of the estimate's covariance. The limits allow for the space between them. */
async function setOnPlane(regression: AuxiliaryRegression, request: SetRequest): Promise<RobustSet> {
  const { tau, confidence, estimate, root } = request;
  const { reach, steps } = NEAR_PLANE;
  const line = [...evenly(-reach, reach, steps + 1)];
  const accepted: Float64Array[] = [];
  let axes = choleskyRoot(gram(transpose(root)));
  for (let square = 0; square < SQUARES.most; square++) {
    let isOpen = false;
    for (const [row, across] of line.entries()) {
      // Back and forth, so that each fit starts from its neighbour.
      for (const along of row % 2 === 0 ? line : line.toReversed()) {
        await request.step();
        const alpha = plus(multiply(axes, [across, along]), estimate);
        if (regression.pValue([...alpha], tau) < 1 - confidence) continue;
        accepted.push(alpha);
        isOpen ||= Math.max(Math.abs(across), Math.abs(along)) === reach;
      }
    }
    if (accepted.length === 0) return { pieces: [] };
    const shadowOn = (column: number): Piece => {
      const margin = (sum(rowOf(axes, column).map(Math.abs)) * reach) / steps;
      const [least, most] = extent(accepted.map((alpha) => alpha[column]));
      return { column, lower: least - margin, upper: most + margin };
    };
    if (!isOpen) return { pieces: [0, 1].map(shadowOn) };
    axes = scaleMatrix(axes, SQUARES.ratio);
  }
  return { pieces: [0, 1].map((column) => ({ column, lower: -Infinity, upper: Infinity })) };
}

/** About how many values a set tests, beyond those of the grid. */
export function setCost(endogenous: number): number {
  return endogenous === 1 ? 2 * HALVINGS : (NEAR_PLANE.steps + 1) ** 2;
}

/** @param regression the one with the instruments themselves */
export function findRobustSet(regression: AuxiliaryRegression, request: SetRequest): Promise<RobustSet> {
  return request.estimate.length === 1 ? setOnLine(regression, request) : setOnPlane(regression, request);
}

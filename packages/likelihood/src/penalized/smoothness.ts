// The penalties minimise the Laplace approximation to the marginal loss, which for squared loss is REML. The update is
// that of Wood and Fasiolo (2017): λⱼ ← λⱼ·φ·[tr(S⁻Sⱼ) − tr((H + S)⁻¹Sⱼ)] / θ'Sⱼθ, for a dispersion φ.
import { dot, maxAbs, sum } from '@tauline/numeric';
import { difference, plus, times } from '@tauline/numeric/internal';
import { minimise, type Loss, type Minimum } from './newton';
import { arrowDiagonal, ArrowFactor, precisionOf, transposeTimes, type Arrow, type Penalized } from './system';

/** A penalty has settled when its update is under this, on the log scale. */
const SETTLED = 2e-3;
/** A penalty is raised no further once it leaves this many degrees of freedom. */
const LEAST_FREEDOM = 1e-3;
/** The least penalty, as a share of the one that balances the data. */
const LEAST_PENALTY = 1e-10;
/** The most that one update, and one round of them, may move log λ. */
const LONGEST_STEP = 2;
const LONGEST_REACH = 4;

export interface Tuned extends Minimum {
  readonly lambda: Float64Array;
  readonly dispersion: number;
  readonly settled: boolean;
}

export interface Tuning {
  readonly theta: Float64Array;
  readonly lambda: Float64Array;
  /** Which penalties are to stay as they are. */
  readonly held: readonly boolean[];
  readonly maxIterations: number;
  dispersion(fit: Minimum): number;
}

/** For each penalty, the λ at which it weighs as much as the data. */
export function balancedPenalties({ penalties }: Penalized, hessian: Arrow): Float64Array {
  const information = arrowDiagonal(hessian);
  return Float64Array.from(penalties, (own) => dot(information, own.map(Math.sign)) / sum(own) || 1);
}

function within(value: number, limit: number): number {
  return Math.max(-limit, Math.min(limit, value));
}

/**
 * The plain update crawls where the criterion is flat, so it is lengthened while it keeps its sign and size.
 * @param ratio of this update to the last
 */
function nextPace(pace: number, ratio: number): number {
  if (ratio > 0.5) return Math.min(2 * pace, 64);
  return ratio > 0 ? pace : Math.max(1, pace / 4);
}

/** The update of each log λ, on the quadratic approximation to the loss whose normal equations end in `right`. */
function updates(
  design: Penalized,
  hessian: Arrow,
  right: Float64Array,
  lambda: Float64Array,
  phi: number,
): Float64Array {
  const precision = precisionOf(design, lambda);
  const factor = new ArrowFactor(hessian, precision);
  const theta = factor.solve(right);
  // The diagonal of S⁻ − (H + S)⁻¹.
  const varianceDrop = factor
    .inverseDiagonal()
    .map((variance, c) => (precision[c] > 0 ? 1 / precision[c] - variance : 0));
  const squares = times(theta, theta);
  return lambda.map((own, j) => {
    const freedom = own * dot(design.penalties[j], varianceDrop);
    const update = Math.log((phi * freedom) / (own * dot(design.penalties[j], squares)));
    return !(freedom > 1e-9) || (update > 0 && freedom < LEAST_FREEDOM) ? 0 : within(update, LONGEST_STEP);
  });
}

/** The moves in log λ, each within its reach, that best suit the quadratic approximation at a fit. */
function bestMoves(
  design: Penalized,
  fit: Minimum,
  lambda: Float64Array,
  phi: number,
  reach: Float64Array,
): Float64Array {
  const right = transposeTimes(design, plus(times(fit.curvature, fit.eta), fit.scores));
  const floor = balancedPenalties(design, fit.hessian).map((size, j) => Math.log((LEAST_PENALTY * size) / lambda[j]));
  const pace = lambda.map(() => 1);
  const before = lambda.map(() => 0);
  let moves = lambda.map(() => 0);
  for (let round = 0; round < 25; round++) {
    const wanted = updates(design, fit.hessian, right, times(lambda, moves.map(Math.exp)), phi);
    const next = moves.map((move, j) => {
      if (round > 0) pace[j] = nextPace(pace[j], wanted[j] / before[j]);
      const step = within(pace[j] * wanted[j], LONGEST_STEP);
      return Math.max(Math.min(0, floor[j]), -reach[j], Math.min(reach[j], move + step));
    });
    before.set(wanted);
    if (maxAbs(difference(next, moves)) < SETTLED / 2) break;
    moves = next;
  }
  return moves;
}

export function tunePenalties(design: Penalized, loss: Loss, tuning: Tuning): Tuned {
  let { theta, lambda } = tuning;
  const reach = lambda.map((_, j) => (tuning.held[j] ? 0 : LONGEST_REACH));
  for (let round = 0, before = times(lambda, 0); ; round++) {
    const fit = minimise(design, loss, precisionOf(design, lambda), theta, tuning.maxIterations);
    const dispersion = tuning.dispersion(fit);
    const moves = maxAbs(reach) > 0 ? bestMoves(design, fit, lambda, dispersion, reach) : reach;
    const settled = maxAbs(moves) < SETTLED;
    if (settled || round >= tuning.maxIterations) return { ...fit, lambda, dispersion, settled };
    // The curvature changes with the fit, which can make a penalty swing. Each reversal shortens its reach.
    moves.forEach((move, j) => {
      if (move * before[j] < 0 && Math.abs(move) > Math.abs(before[j]) / 2 && Math.abs(move) > SETTLED)
        reach[j] = Math.min(Math.abs(move), Math.abs(before[j])) / 2;
      else if (move * before[j] > 0 && Math.abs(move) === reach[j]) reach[j] = Math.min(LONGEST_REACH, 1.3 * reach[j]);
      moves[j] = within(move, reach[j]);
    });
    theta = fit.theta;
    lambda = times(lambda, moves.map(Math.exp));
    before = moves;
  }
}

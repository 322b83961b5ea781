// The fit at one level from one or more starts, and the reasons for which a start or a fit is refused.
import { listSome, TaulineError, type RunContext } from '@tauline/core';
import { follow } from '@tauline/core/internal';
import { columnBasis, type Random } from '@tauline/numeric';
import { tally } from '@tauline/numeric/internal';
import { columnSizes, descend, pointAt, type CurveProblem, type Descent, type Point } from './descend';

/** The curve is flat in a parameter when doubling that moves it by less than this share of the response. */
const FLAT = 1e-12;
/** Parameters cannot be told apart when the others leave less than this share of one's derivative. */
const DEPENDENT = 1e-8;
/** The standard deviation of the logarithm of the factor by which a further start moves each parameter. */
const START_SPREAD = 1;

function describePoint({ evaluator }: CurveProblem, theta: Float64Array): string {
  return listSome(evaluator.curve.parameters.map((name, j) => `${name} = ${Number(theta[j].toPrecision(4))}`));
}

/** Why the Jacobian does not determine every parameter, if it does not. */
function rankFault({ evaluator, y }: CurveProblem, { theta, jacobian }: Point): string | undefined {
  const names = evaluator.curve.parameters.map((name) => `"${name}"`);
  const sizes = columnSizes(jacobian);
  const floor = FLAT * Math.sqrt(tally(y).squares / y.length);
  const flat = names.filter((_, j) => sizes[j] * (Math.abs(theta[j]) || 1) <= floor);
  if (flat.length > 0) return `the curve does not change with ${listSome(flat)}`;
  const [dependent] = columnBasis(jacobian, DEPENDENT).dependent;
  if (!dependent) return undefined;
  const others = names.filter(
    (_, j) => Math.abs(dependent.combination[j]) * sizes[j] > DEPENDENT * sizes[dependent.column],
  );
  return `a change in ${names[dependent.column]} has the same effect as one in ${listSome(others)}`;
}

/** Why no search can begin at a point, if none can. */
function startFault(problem: CurveProblem, point: Point, rows: Int32Array): string | undefined {
  const { residuals, jacobian } = point;
  if (point.loss < Infinity) return rankFault(problem, point);
  const row = residuals.findIndex((value) => !Number.isFinite(value));
  if (row >= 0) return `the curve is not finite in row ${rows[row] + 1}`;
  const entry = jacobian.data.findIndex((value) => !Number.isFinite(value));
  if (entry < 0) return 'the loss is too large to hold';
  const name = problem.evaluator.curve.parameters[Math.floor(entry / jacobian.rows)];
  return `the curve's derivative by "${name}" is not finite in row ${rows[entry % jacobian.rows] + 1}`;
}

/** The given start, and then others in which each parameter is multiplied by a random factor, or moved off 0. */
export function scatterStarts(start: Float64Array, count: number, random: Random): Float64Array[] {
  const scatter = (value: number): number =>
    value === 0 ? random.normal() : value * Math.exp(START_SPREAD * random.normal());
  return Array.from({ length: count }, (_, k) => (k === 0 ? start : start.map(scatter)));
}

function warnOfStatus({ tau, maxIterations }: CurveProblem, { status }: Descent, context: RunContext): void {
  if (status === 'iteration-limit')
    context.warn(
      'not-converged',
      `The fit at tau = ${tau} did not settle in ${maxIterations} steps. A parameter may be running off, because the data do not show the whole curve. Try another "start", or raise "maxIterations".`,
    );
  if (status === 'stalled')
    context.warn(
      'not-converged',
      `The fit at tau = ${tau} stopped where the loss still seems to fall, as at a jump of the curve or an edge of its domain. Try another "start", or several "starts".`,
    );
}

/**
 * The best fit from some starts. If none leads to one, the first one's fault is the error.
 * @param rows the position in the data of each row
 */
export async function searchLevel(
  problem: CurveProblem,
  starts: readonly Float64Array[],
  rows: Int32Array,
  context: RunContext,
): Promise<Descent> {
  const cure = 'Give a "start" whose curve passes near the data, or try several "starts".';
  let best: Descent | undefined;
  let failure: TaulineError | undefined;
  for (const start of starts) {
    const point = pointAt(problem, start);
    const atStart = startFault(problem, point, rows);
    if (atStart) {
      const redundancy = atStart.startsWith('a change') ? ' If that holds at any values, drop one of them.' : '';
      failure ??= new TaulineError(
        'bad-start',
        `At the start (${describePoint(problem, start)}), ${atStart}.${redundancy} ${cure}`,
      );
      continue;
    }
    const found = await follow(descend(context.runtime, problem, point), context);
    const atEnd = rankFault(problem, found);
    if (atEnd) {
      const message = `The fit at tau = ${problem.tau} went from the start to ${describePoint(problem, found.theta)}, where ${atEnd}. ${cure} If that fails, the data need a simpler curve.`;
      failure ??= new TaulineError('not-identified', message, { kind: 'failure' });
    } else if (!best || found.loss < best.loss) best = found;
  }
  if (!best) throw failure;
  warnOfStatus(problem, best, context);
  return best;
}

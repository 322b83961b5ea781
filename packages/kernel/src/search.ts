import { refuseOption, type RunContext } from '@tauline/core';
import { isSameLevel } from '@tauline/core/internal';
import { mean, sum, type DenseMatrix } from '@tauline/numeric';
import { argMin, ascending } from '@tauline/numeric/internal';
import { distanceRule, levelMatrix, type Prepared } from './coding';
import { needsInteriorPoint, requireExactSize } from './engine/open';
import { isJoint, type Plan } from './engine/problem';
import { hasBandwidth } from './kernels';
import type { Options } from './options';
import { listedRestrictions, shapeRestrictions } from './restrictions';
import type { Search } from './tuning';

const DECADES = [1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 10, 100, 1e3, 1e4, 1e5];
/** The multiples of the distance rule that are searched. */
const BANDWIDTH_MULTIPLES = [2, 1, 1 / 2, 1 / 4, 1 / 8];

function checkCombination(options: Options, plan: Plan, joint: boolean): void {
  const { penalty, solver } = plan;
  if (options.C && options.lambda) refuseOption('lambda', 'takes the place of "C". Give one, not both');
  if (options.gamma && options.levelKernel)
    refuseOption('levelKernel', 'takes the place of "gamma". Give one, not both');
  if (joint && plan.stepwise)
    refuseOption('method', 'is "liu-wu", which fits one level at a time. For a joint fit, set "noncrossing" instead');
  if (options.correctLevel && isJoint(plan)) refuseOption('correctLevel', 'is for levels that are fitted separately.');
  if (options.penaltyScale && penalty !== 'l1-l0' && penalty !== 'student-t')
    refuseOption('penaltyScale', 'is for the penalties "l1-l0" and "student-t"');
  if (penalty === 'rkhs') {
    if (solver !== 'auto' && solver !== 'interior-point' && needsInteriorPoint(plan))
      refuseOption(
        'solver',
        `is "${solver}", which takes no constraints, "unpenalized" or "rank". Use "interior-point".`,
      );
  } else if (joint || plan.ordered || plan.restrictions.length > 0 || solver !== 'auto') {
    refuseOption(
      'penalty',
      `is "${penalty}", which takes no constraints, kernel between levels or "solver". Use "rkhs".`,
    );
  } else if (plan.parametric.length > 0 && penalty !== 'lasso' && penalty !== 'l1-l0') {
    refuseOption('penalty', `is "${penalty}", which takes no "unpenalized" terms. Use "rkhs" or "lasso".`);
  }
}

function stepwiseFor(
  { method, startLevel, gap = 0 }: Options,
  tau: readonly number[],
  scale: number,
): Plan['stepwise'] {
  if (method !== 'liu-wu') return undefined;
  const start = argMin(tau.map((level) => Math.abs(level - (startLevel ?? 0.5))));
  if (startLevel !== undefined && !isSameLevel(tau[start], startLevel))
    refuseOption('startLevel', `must be one of the levels, such as ${tau[start]}`);
  return { start, gap: gap / scale };
}

/** Turns the options into a plan and the values to try. */
export function searchFor(
  options: Options,
  prepared: Prepared,
  points: DenseMatrix | undefined,
  context: RunContext,
): Search {
  const { sample, kernel, parametric } = prepared;
  const { penalty, penaltyScale, solver, rank, cacheSize, tolerance, maxIterations, levelKernel, bandwidth } = options;
  const joint = options.joint || Boolean(options.gamma ?? levelKernel);
  const tau =
    options.tau ?? (joint || options.noncrossing || penalty === 'multi-task' ? [0.1, 0.3, 0.5, 0.7, 0.9] : [0.5]);
  const gammas = joint && !levelKernel ? ascending(options.gamma ?? [0, ...DECADES, Infinity]) : [undefined];
  const plan: Plan = {
    ...{ kernel, parametric, penalty, penaltyScale, solver, rank, cacheSize, tolerance, maxIterations },
    restrictions: [
      ...(points ? shapeRestrictions(options, prepared, points) : []),
      ...listedRestrictions(options, prepared, context),
    ],
    ordered: options.noncrossing ? points : undefined,
    stepwise: stepwiseFor(options, tau, prepared.coding.response.scale),
    coupling: levelKernel ? levelMatrix(levelKernel, tau.length) : gammas[0],
    seed: context.settings.seed,
  };
  checkCombination(options, plan, joint);
  const costs = options.C ?? options.lambda?.map((lambda) => 1 / (lambda * sum(sample.weights)));
  if (costs) requireExactSize(sample.y.length, plan);
  const rule = hasBandwidth(kernel) && !Array.isArray(bandwidth) ? distanceRule(prepared) : 1;
  const multiples = hasBandwidth(kernel) && !bandwidth ? BANDWIDTH_MULTIPLES : [1];
  const bandwidths = Array.isArray(bandwidth) ? ascending(bandwidth).reverse() : multiples.map((times) => times * rule);
  return {
    sample,
    plan,
    tau,
    costs: ascending(costs ?? DECADES.map((cost) => cost / mean(sample.weights))),
    bandwidths,
    gammas,
    automatic: !costs,
    pool: options.pool || isJoint(plan),
  };
}

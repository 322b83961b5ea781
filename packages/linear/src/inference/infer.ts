import { refuseOption, type Frame, type Solution, type Uncertainty } from '@tauline/core';
import { LevelWarnings } from '@tauline/inference/internal';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import type { Regression } from '../regression';
import { bootstrap } from './bootstrap';
import { checkDependence, impliedMethod } from './dependent';
import { canInfer, isTooWide } from './feasible';
import { littleBootstraps } from './little';
import { mcmb } from './mcmb';
import { rankInference, type RankSummary } from './rank';
import { replicate } from './replicate-weights';
import { sandwich } from './sandwich';
import { partialSandwich } from './wide';

export type Method = Exclude<LinearOptions['inference'], 'auto'>;

/** The most levels for which "auto" picks a method that is slow at each. */
const FEW_LEVELS = 20;
/** The largest data for which "auto" inverts rank tests. */
const RANK_LIMITS = { r: { rows: 1000, cols: 100 }, sas: { rows: 4999, cols: 20 } };

export interface Inference {
  readonly uncertainty?: Uncertainty;
  /** Rank intervals and tests, by level and column. The standard errors beside them come from the covariance. */
  readonly limits?: readonly RankSummary[][];
}

function automaticMethod(options: LinearOptions, regression: Regression, levels: number): Method {
  const { sparsity, conventions, scheme, replicateWeights, restrict } = options;
  const { rows, cols } = regression;
  if (isTooWide(regression) && !(scheme ?? replicateWeights ?? sparsity ?? restrict)) return 'kernel';
  const implied = impliedMethod(options);
  if (implied) return implied;
  if (sparsity) return 'iid';
  if (levels > FEW_LEVELS) return 'bounded';
  if (rows <= RANK_LIMITS[conventions].rows && cols <= RANK_LIMITS[conventions].cols) return 'rank';
  return conventions === 'sas' ? 'mcmb' : 'bounded';
}

/** Settles "auto", and refuses options that the method would ignore. */
export function chooseMethod(options: LinearOptions, regression: Regression, levels: number): Method {
  const { inference, sparsity } = options;
  const method = inference === 'auto' ? automaticMethod(options, regression, levels) : inference;
  if (method === 'none') return method;
  checkDependence(method, options);
  if (sparsity && method !== 'iid') refuseOption('sparsity', 'needs "iid" inference');
  return method;
}

export async function infer(
  method: Method,
  solver: LevelSolver,
  solutions: readonly Solution[],
  options: LinearOptions,
  data: Frame,
): Promise<Inference> {
  const { regression, context } = solver;
  const isPartial = method === 'kernel' && isTooWide(regression);
  if (method === 'none' || !canInfer(regression, context.warn, isPartial)) return {};
  if (isPartial) return { uncertainty: partialSandwich(solver, solutions, options) };
  if (options.errorsFor !== undefined)
    context.warn(
      'unused-option',
      'The option "errorsFor" has no effect: every coefficient of this design has an error.',
    );
  const warnings = new LevelWarnings();
  let result: Inference;
  if (options.scheme === 'little')
    result = { uncertainty: await littleBootstraps(solver, solutions, options.replicates) };
  else if (method === 'bootstrap') result = { uncertainty: await bootstrap(solver, solutions, options) };
  else if (method === 'replicate-weights') result = { uncertainty: await replicate(solver, solutions, options, data) };
  else if (method === 'mcmb') result = { uncertainty: await mcmb(solver, solutions, options.replicates, warnings) };
  else if (method !== 'rank') result = { uncertainty: await sandwich(method, solver, solutions, options, warnings) };
  else {
    const limits = await rankInference(solver, solutions, options, warnings);
    result = { uncertainty: await sandwich('bounded', solver, solutions, options, warnings), limits };
  }
  warnings.flush(context.warn);
  return result;
}

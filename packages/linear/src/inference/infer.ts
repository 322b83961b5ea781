import { TaulineError, type Solution } from '@tauline/core';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import type { Regression } from '../regression';
import { bootstrap } from './bootstrap';
import { mcmb } from './mcmb';
import { rankIntervals, type Limits } from './rank';
import { sandwich } from './sandwich';
import { canInfer, LevelWarnings, type Spread } from './spread';

export type Method = Exclude<LinearOptions['inference'], 'auto'>;

export interface Inference extends Spread {
  /** Rank intervals, by level and column. The covariance then serves only tests and predictions. */
  readonly limits?: readonly Limits[][];
}

/** Settles "auto", and refuses options that the method would ignore. */
export function chooseMethod(options: LinearOptions, { rows, cols }: Regression, levels: number): Method {
  const { inference, cluster, scheme, sparsity, conventions } = options;
  const refuse = (name: string, needs: string): never => {
    throw new TaulineError('bad-option', `The option "${name}" needs ${needs}.`);
  };
  const sas = conventions === 'sas';
  const small = levels <= 20 && (sas ? rows < 5000 && cols <= 20 : rows <= 1000 && cols <= 100);
  const bySize = small ? 'rank' : sas && levels <= 20 ? 'mcmb' : 'nid';
  const method = inference !== 'auto' ? inference : (cluster ?? scheme) ? 'bootstrap' : sparsity ? 'iid' : bySize;
  if (method === 'none') return method;
  if ((cluster ?? scheme) && method !== 'bootstrap') refuse(cluster ? 'cluster' : 'scheme', '"bootstrap" inference');
  if (cluster && scheme && scheme !== 'pairs' && scheme !== 'multiplier')
    refuse('cluster', 'the scheme "pairs" or "multiplier"');
  if (sparsity && method !== 'iid') refuse('sparsity', '"iid" inference');
  return method;
}

export async function infer(
  method: Method,
  solver: LevelSolver,
  solutions: readonly Solution[],
  options: LinearOptions,
): Promise<Inference> {
  const { regression, context } = solver;
  if (method === 'none' || !canInfer(regression, context.warn)) return { roots: solutions.map(() => null) };
  const warnings = new LevelWarnings();
  for (const { tau = NaN } of solutions) {
    if (method !== 'rank' && method !== 'mcmb' && regression.rows * Math.min(tau, 1 - tau) < regression.cols)
      warnings.add(
        'unreliable-inference',
        'Inference is unreliable at %: fewer rows than coefficients lie beyond the fit.',
        tau,
      );
  }
  let result: Inference;
  if (method === 'bootstrap') result = await bootstrap(solver, solutions, options);
  else if (method === 'mcmb') result = await mcmb(solver, solutions, options.replicates, warnings);
  else if (method !== 'rank') result = await sandwich(method, solver, solutions, options, warnings);
  else {
    const limits: Limits[][] = [];
    for (const solution of solutions) {
      await context.checkpoint();
      limits.push(rankIntervals(solver, solution, options, warnings));
    }
    result = { ...(await sandwich('nid', solver, solutions, options, new LevelWarnings())), limits };
  }
  warnings.flush(context.warn);
  return result;
}

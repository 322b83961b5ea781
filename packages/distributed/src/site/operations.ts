import { TaulineError, type Runtime } from '@tauline/core';
import { band } from './band';
import { consensus } from './consensus';
import { exactFit, hasFullRank, penalisedFits, penalisedPath, step } from './local-fits';
import { powellMatrices, residualSketch, residualsWithin } from './residuals';
import type { Site } from './site';
import {
  density,
  gradient,
  matrices,
  residualCounts,
  residualQuantile,
  scale,
  scoreProducts,
  trials,
} from './summaries';

/** All that can be asked of a site once its rows are coded. Only `band` answers with rows. */
const OPERATIONS = {
  gradient,
  scale,
  density,
  matrices,
  scoreProducts,
  trials,
  residualQuantile,
  residualCounts,
  residualSketch,
  residualsWithin,
  powellMatrices,
  hasFullRank,
  exactFit,
  step,
  penalisedPath,
  penalisedFits,
  band,
  consensus,
};

export type Operation = keyof typeof OPERATIONS;
export type Question<Name extends Operation> = Parameters<(typeof OPERATIONS)[Name]>[1];
export type Answer<Name extends Operation> = ReturnType<(typeof OPERATIONS)[Name]>;

export function operate(site: Site, name: Operation, question: unknown, runtime: Runtime): unknown {
  if (!Object.hasOwn(OPERATIONS, name))
    throw new TaulineError('unknown-task', `A shard cannot do "${name}". Run the same release on every machine.`);
  return OPERATIONS[name](site, question as never, runtime);
}

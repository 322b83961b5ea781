import { TaulineError, type Runtime } from '@tauline/core';
import { splitRows, verifyRows, type Band, type Verdict } from '@tauline/solvers/internal';
import { consensus } from './consensus';
import * as localFits from './local-fits';
import { powellMatrices, residualSketch, residualsWithin, type ResidualSketch } from './residuals';
import type { Site } from './site';
import * as summaries from './summaries';

/** A site may send this many crossed rows, besides its share of those that are wanted. */
const SPARE_ROWS = 10;

/** With a `roundoff`, it sketches the candidate's residuals too, which spares the standard errors a pass. */
function verify(
  site: Site,
  request: { band: Band; candidate: Float64Array; share: number; roundoff?: number },
): Verdict & { sketch?: ResidualSketch } {
  const { candidate: beta, share, roundoff } = request;
  const verdict = verifyRows(site, { ...request, most: SPARE_ROWS + share * site.x.rows });
  const isSketched = roundoff !== undefined && verdict.crossed;
  return isSketched ? { ...verdict, sketch: residualSketch(site, { beta, roundoff }) } : verdict;
}

/** All that can be asked of a site once its rows are coded. Only `split` and `verify` answer with rows. */
const OPERATIONS = {
  ...summaries,
  residualsWithin,
  powellMatrices,
  ...localFits,
  split: splitRows,
  verify,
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

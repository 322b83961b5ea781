import { TaulineError, type Runtime } from '@tauline/core';
import { splitRows, verifyRows, type Band, type Verdict } from '@tauline/solvers/internal';
import { consensus } from './consensus';
import * as localFits from './local-fits';
import * as residuals from './residuals';
import type { Site } from './site';
import * as summaries from './summaries';

/** A site may send this many crossed rows, besides its share of those that are wanted. */
const SPARE_ROWS = 10;

function verify(site: Site, request: { band: Band; candidate: Float64Array; share: number }): Verdict {
  return verifyRows(site, { ...request, most: SPARE_ROWS + request.share * site.x.rows });
}

/** All that can be asked of a site once its rows are coded. Only `split` and `verify` answer with rows. */
const OPERATIONS = {
  ...summaries,
  ...residuals,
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

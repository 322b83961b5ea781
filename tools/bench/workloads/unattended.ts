// What a service needs of every model: that a fit can be stopped, can leave the main thread, and scores a row quickly.
import { tauline } from '@tauline/all';
import { Frame, TaulineError, type Fit } from '@tauline/core';
import { threads } from '@tauline/threads';
import type { Workload } from '../workload';
import { defaultColumns, type DefaultCase } from './default-case';

/** A fit that takes longer is cancelled. */
const MOST_MILLISECONDS = 8000;
const SCORED_ROWS = 2000;
const SCORING_MILLISECONDS = 150;

interface Watched {
  readonly fit?: Fit;
  /** The longest time in which the event loop did not turn, and so no signal could be seen. */
  readonly stall: number;
  /** The longest time without an advance of the progress. */
  readonly silence: number;
}

async function watch({ model, options }: DefaultCase, data: object[], more: object): Promise<Watched> {
  const longest = { stall: 0, silence: 0 };
  const timerFor = (name: keyof typeof longest): (() => void) => {
    let last = performance.now();
    return () => {
      longest[name] = Math.max(longest[name], performance.now() - last);
      last = performance.now();
    };
  };
  const onTurn = timerFor('stall');
  const onProgress = timerFor('silence');
  const ticker = setInterval(onTurn, 1);
  const signal = AbortSignal.timeout(MOST_MILLISECONDS);
  const fit = await tauline.untyped.fit(model, data, { ...options, ...more, signal, onProgress }).catch((error) => {
    if (!signal.aborted) throw error;
    return undefined;
  });
  onTurn();
  onProgress();
  clearInterval(ticker);
  return { fit, ...longest };
}

/** Microseconds for each row, in the quickest pass. */
function perRow(count: number, pass: () => void): number {
  let best = Infinity;
  for (const start = performance.now(); performance.now() - start < SCORING_MILLISECONDS;) {
    const began = performance.now();
    pass();
    best = Math.min(best, performance.now() - began);
  }
  return (1000 * best) / count;
}

/** A row through the scorer, beside a row in a batch of row objects. */
export function scoringCosts(fit: Fit, rows: readonly object[]): string {
  try {
    const score = fit.scorer();
    const alone = perRow(rows.length, () => rows.forEach((row) => score(row)));
    const batch = perRow(rows.length, () => fit.predict(rows));
    return `row ${alone.toPrecision(2)} µs alone, ${batch.toPrecision(2)} in a batch (${(alone / batch).toFixed(1)}×)`;
  } catch (error) {
    if (error instanceof TaulineError) return 'no scorer';
    throw error;
  }
}

async function report(each: DefaultCase): Promise<string> {
  const rows = Frame.from(defaultColumns(each)).toRows();
  const { fit, stall, silence } = await watch(each, rows, {});
  const parts = [`stall ${stall.toFixed(0)} ms`, `silence ${silence.toFixed(0)} ms`];
  if (!process.argv.includes('--alone')) {
    const executor = threads({ workers: 1, wholeFit: true });
    parts.push(`off the main thread ${(await watch(each, rows, { executor })).stall.toFixed(0)} ms`);
    await executor.close();
  }
  if (fit) {
    const [whole, slim] = [fit, fit.slim()].map((saved) => Math.ceil(JSON.stringify(saved).length / 1000));
    parts.push(scoringCosts(fit, rows.slice(0, SCORED_ROWS)), `saved ${whole} KB, slim ${slim}`);
  }
  return parts.join('; ');
}

/** A workload for each model at its defaults. With `--alone` it leaves out the fit on a thread. */
export function unattendedWorkloads(cases: readonly DefaultCase[]): Record<string, Workload> {
  const named = cases.map((each): [string, Workload] => [
    `unattended-${each.model}`,
    { prepare: () => ({ report: () => report(each) }) },
  ]);
  return Object.fromEntries(named);
}

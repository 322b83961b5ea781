import { dropUnusedLevels, Frame, refuseOption, sortLevels, type RunContext } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { gather, takeRows } from '@tauline/numeric';
import { membersOf } from '@tauline/numeric/internal';
import type { Options } from '../options';
import { operate } from '../site/operations';
import { moments, standardise } from '../site/site';
import type { Ledger, Shards } from './network';
import { poolMoments } from './pool';

function joined(frames: readonly Frame[]): Frame {
  const whole = Frame.concat(frames);
  const sorted = whole.columns.map((column) => (column.kind === 'factor' ? sortLevels(column) : column));
  return Frame.from(new Map(whole.names.map((name, k) => [name, sorted[k]])));
}

/** Shards of rows that are at hand. They are worked on where they are, whatever the executor. */
export function memoryShards(data: Frame, options: Options, ledger: Ledger, context: RunContext): Shards {
  const { formula, weights, site, shards = 1 } = options;
  const columns = site === undefined ? [] : [site];
  const request = { formula, weights, columns, offset: 'subtract', keepAliased: true } as const;
  if (typeof shards !== 'number' && options.subset !== undefined)
    refuseOption('subset', 'cannot go with a list of tables in "shards". Join them, with a column for "site"');
  const design = context.design(typeof shards === 'number' ? data : joined(shards), request);
  const { x, y, rows } = design;
  let labels: readonly string[] | undefined;
  let owners: ArrayLike<number>;
  if (site !== undefined) ({ codes: owners, levels: labels } = dropUnusedLevels(design.data.factor(site)));
  else if (typeof shards !== 'number')
    owners = gather(Float64Array.from(shards.flatMap((frame, k) => new Array<number>(frame.rowCount).fill(k))), rows);
  else if (shards <= y.length) owners = context.random().shuffle(rows.map((_, i) => i % shards));
  else refuseOptions(`"shards" is ${shards}, but there are only ${y.length} rows.`);

  const members = membersOf(owners);
  const raw = members.flatMap((own) => ({
    x: takeRows(x, own),
    y: gather(y, own),
    weights: design.weights && gather(design.weights, own),
  }));
  const summaries = raw.map((each) => moments(each, options.lambda !== undefined));
  ledger.record(undefined, summaries);
  const pool = poolMoments(summaries, design.schema, context.warn);
  const sites = raw.map((each) => standardise(each, pool));
  return {
    names: members.flatMap((_, k) => labels?.[k] ?? String(k + 1)),
    pool,
    rowsDropped: design.rowsDropped,
    async send(operation, question, at) {
      const answers: unknown[] = [];
      for (const k of at) {
        await context.checkpoint();
        answers.push(operate(sites[k], operation, question, context.runtime));
        context.progress(ledger.stage, answers.length, at.length);
      }
      return answers;
    },
  };
}

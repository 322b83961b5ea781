// What runs where the files are. The input of each task names its shard.
import {
  defineTask,
  formulaColumns,
  suggest,
  TaulineError,
  usableRows,
  type Task,
  type TaskContext,
} from '@tauline/core';
import type { Design, DesignRequest, Frame, Runtime, Schema, ShardReader, ShardTable } from '@tauline/core';
import { scantSupport } from '@tauline/core/internal';
import { multiply, sum, type DenseMatrix } from '@tauline/numeric';
import { operate, type Operation } from '../site/operations';
import { moments, standardise, type Scaling } from '../site/site';
import { sampleRow, selected } from './subset';
import { margins } from './survey';

export interface Plan {
  readonly reading: object;
  readonly formula: string;
  readonly weights?: string;
  /** The columns, in the order that "." takes them. */
  readonly columns?: readonly string[];
  readonly agreed?: DesignRequest['agreed'];
  /** Codes the condition of `subset`. */
  readonly condition?: Schema;
}

export interface Place {
  readonly shard: string;
  /** The fingerprint that the shard had when the design was agreed. */
  readonly print?: string;
}

export function readerOf(runtime: Runtime): ShardReader {
  const [reader] = runtime.extensions<ShardReader>('shard-readers').values();
  if (reader) return reader;
  throw new TaulineError('missing-plugin', 'To read "files", use the plugin shardFiles of @tauline/io/node.');
}

/** A task on one shard, whose errors name it. */
function shardTask<Shared, Output>(
  name: string,
  run: (shared: Shared, place: Place, context: TaskContext) => Promise<Output>,
): Task<Shared, Place, Output> {
  return defineTask({
    name: `distributed-${name}`,
    run: (shared: Shared, place: Place, context) =>
      run(shared, place, context).catch((error) => {
        if (!(error instanceof TaulineError) || error.message.includes(`${place.shard}"`)) throw error;
        throw new TaulineError(error.code, `In the shard "${place.shard}": ${error.message}`, { kind: error.kind });
      }),
  });
}

/** The rows that `subset` selects, without the columns that only it needs. */
function rowsOf({ frame }: ShardTable, { condition, formula, weights }: Plan, runtime: Runtime): Frame {
  if (!condition || frame.rowCount === 0) return frame;
  const named = [...formulaColumns(formula), weights];
  const columns = frame.names.filter((name) => named.includes(name) || named.includes('.'));
  return selected(frame, condition, runtime.context()).select(columns);
}

function designOf(table: ShardTable, plan: Plan, runtime: Runtime): Design<DenseMatrix> {
  const frame = rowsOf(table, plan, runtime);
  const { formula, weights, agreed, columns = frame.names } = plan;
  return runtime
    .context()
    .design(frame.select(columns), { formula, weights, agreed, offset: 'subtract', keepAliased: true });
}

function fingerprint({ x, y, weights }: Design<DenseMatrix>): string {
  return [x.rows, sum(multiply(x, new Float64Array(x.cols).fill(1))), sum(y), weights && sum(weights)].join();
}

export const sampleTask = shardTask(
  'sample',
  async (plan: { reading: object; subset: string }, { shard }, { runtime }) =>
    sampleRow(await readerOf(runtime).read(shard, plan.reading), plan.subset),
);

export const surveyTask = shardTask('survey', async (plan: Plan, { shard }, { runtime }) => {
  const { reading, formula, weights } = plan;
  const table = await readerOf(runtime).read(shard, reading);
  const { header, warnings } = table;
  const frame = rowsOf(table, plan, runtime);
  const named = [...formulaColumns(formula), ...(weights === undefined ? [] : [weights])];
  const absent = named.find((name) => !frame.has(name) && !['.', 'pi', 'Inf', 'T', 'F'].includes(name));
  if (absent !== undefined && frame.rowCount > 0)
    throw new TaulineError('unknown-column', `The data have no column "${absent}". ${suggest(absent, header)}`);
  try {
    const rows = usableRows(frame, frame.names, weights, () => {});
    const usable = rows.length < frame.rowCount ? frame.take(rows) : frame;
    return { rows: frame.rowCount, warnings, margins: margins(usable, formula.includes('(')) };
  } catch (error) {
    // A shard without a usable row is no fault while others have some.
    if (!(error instanceof TaulineError) || !/^(Every|The data have no rows)/.test(error.message)) throw error;
    return { rows: frame.rowCount, warnings, margins: undefined };
  }
});

export const levelsTask = shardTask('levels', async (plan: Plan, { shard }, { runtime }) => {
  return designOf(await readerOf(runtime).read(shard, plan.reading), plan, runtime).schema.variables;
});

/** `enough` is the count of rows behind a coefficient that need not be reported. */
type Summary = Plan & { readonly squaresOnly: boolean; readonly enough: number };

export const momentsTask = shardTask('moments', async (plan: Summary, { shard }, { runtime, index }) => {
  const design = designOf(await readerOf(runtime).read(shard, plan.reading), plan, runtime);
  const schema = index === 0 ? design.schema : undefined;
  const scant = plan.enough > 0 ? scantSupport(design, { rows: plan.enough, clusters: 0 }) : [];
  return { ...moments(design, plan.squaresOnly), print: fingerprint(design), schema, scant };
});

type Round = { plan: Plan; scaling: Scaling; operation: Operation; question: unknown };

export const roundTask = shardTask('round', async (round: Round, { shard, print }, { runtime }) => {
  const { plan, scaling, operation, question } = round;
  const key = JSON.stringify([plan, [...(plan.agreed?.levels ?? [])], scaling, print]);
  const site = await readerOf(runtime).prepare(shard, plan.reading, key, (table) => {
    const design = designOf(table, plan, runtime);
    if (fingerprint(design) === print) return standardise(design, scaling);
    const message = `The shard "${shard}" changed during the fit, or differs between the workers that hold it.`;
    throw new TaulineError('shard-changed', message, { kind: 'failure' });
  });
  return operate(site, operation, question, runtime);
});

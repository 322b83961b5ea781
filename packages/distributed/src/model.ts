import { coefficientRows, defineModel, Frame, type Context, type Schema, type Statistics } from '@tauline/core';
import {
  checkSupport,
  codeObserved,
  linearQuantiles,
  tablesOf,
  type Census,
  type Support,
} from '@tauline/core/internal';
import { dot } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { views } from './charts';
import { checkOptions, checkShards } from './check-options';
import { estimate } from './estimators/estimate';
import { penaltyFactors } from './estimators/penalised';
import { evaluate, type Estimate, type Work } from './estimators/work';
import { jointUncertainty, type Sandwich } from './inference/covariance';
import { coefficientHypotheses, readEstimates, summarise, type Hypothesis, type Summary } from './inference/summarise';
import { conditions, options as schemas, type Options } from './options';
import { memoryShards } from './shards/in-memory';
import { Ledger, Network } from './shards/network';
import { fileShards } from './shards/on-file';
import { toUser, type Pool } from './shards/pool';
import { standardise, type Site } from './site/site';

interface State {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly coefficients: readonly Float64Array[];
}

/** All that was found at one level. */
interface Level {
  readonly work: Work;
  readonly fit: Estimate;
  /** In the units of the data. */
  readonly coefficients: Float64Array;
  readonly sandwich?: Sandwich;
  /** For each hypothesis; none without inference. */
  readonly summaries: readonly Summary[];
  readonly statistics: Statistics;
}

function heldOut({ validation, weights: name }: Options, pool: Pool, context: Context): Site | undefined {
  if (!validation) return undefined;
  const request = { weights: name !== undefined && validation.has(name) ? name : undefined };
  const { x, y, offset, weights } = codeObserved(validation, pool.schema, request, context);
  // Coding has left out the aliased columns already.
  const scaling = { ...pool, kept: [...pool.kept.keys()] };
  return standardise({ x, y: offset ? difference(y, offset) : y, weights }, scaling);
}

async function statisticsOf(work: Work, fit: Estimate): Promise<Statistics> {
  const { tau, options, pool } = work;
  const { beta, bandwidths, status, lambda, rowsMoved } = fit;
  const loss = fit.checkLoss ?? (await evaluate(work, beta, 0)).checkLoss;
  const penalty = (lambda ?? 0) * pool.rows * dot(penaltyFactors(work), beta.map(Math.abs));
  const smooths = !['average', 'admm', 'exact'].includes(options.method);
  return {
    tau,
    objective: pool.meanWeight * (loss + penalty),
    ...(lambda !== undefined && { lambda }),
    ...(smooths && { bandwidth: bandwidths.global, localBandwidth: bandwidths.local }),
    shards: pool.sizes.length,
    rounds: status === 'averaged' ? 1 : fit.history.filter(({ step }) => step !== 'start').length,
    ...(rowsMoved !== undefined && { rowsMoved }),
    status,
  };
}

async function fitLevel(work: Work, hypotheses: readonly Hypothesis[]): Promise<Level> {
  const { ledger } = work.network;
  const before = ledger.bytes;
  const fit = await estimate(work);
  ledger.stage = 'inference';
  const inferred = work.options.inference === 'none' ? { summaries: [] } : await summarise(work, fit, hypotheses);
  const statistics = { ...(await statisticsOf(work, fit)), bytes: ledger.bytes - before };
  return { work, fit, coefficients: toUser(work.pool, fit.beta), ...inferred, statistics };
}

/** @param asked the hypotheses of the option "estimate", which end the list of all */
function reportTables(
  levels: readonly Level[],
  all: readonly Hypothesis[],
  asked: readonly Hypothesis[],
): Record<string, Frame> {
  const { network, pool } = levels[0].work;
  const estimates = levels.flatMap(({ work: { tau }, coefficients, summaries }) =>
    asked.map(({ label, weights }, k) => ({
      tau,
      label,
      estimate: dot(weights, coefficients),
      ...summaries.at(k - asked.length)?.figures,
    })),
  );
  const sets = levels.flatMap(({ work: { tau }, summaries }) =>
    summaries.flatMap(({ set = [] }, k) => set.map(([from, to]) => ({ tau, term: all[k].label, from, to }))),
  );
  const rounds = levels.flatMap(({ work: { tau }, fit }) => fit.history.map((round) => ({ tau, ...round })));
  const shards = network.names.map((shard, k) => ({ shard, rows: pool.sizes[k], master: k === network.master }));
  return { ...tablesOf({ estimates, sets, rounds, shards }), communication: network.ledger.toFrame() };
}

/** What the runtime's checks need of shards whose rows it has not seen. The master's rows stand for all in that for ties. */
async function censusOf(levels: readonly Level[], scant: readonly Support[]): Promise<Census> {
  const { pool, network } = levels[0].work;
  const tied = new Map<number, boolean>();
  for (const { work, fit } of levels)
    tied.set(work.tau, await network.askMaster('isTied', { beta: fit.beta, tau: work.tau, rows: pool.rows }));
  return {
    unit: 'row',
    rows: pool.rows,
    cols: pool.kept.length,
    clusters: 0,
    isTied: ({ tau }) => tied.get(tau) === true,
    scant: (enough) => scant.filter(({ rows }) => rows < enough.rows),
  };
}

export const model = defineModel({
  name: 'distributed',
  description: 'Linear quantile regression over shards that stay where they are: files, sites or machines.',
  capabilities: ['quantiles', 'scale-equivariant'],
  options: schemas,
  mainOptions: ['shards', 'site', 'lambda'],
  conditions,

  async fit(data, given, context) {
    checkOptions(given, data);
    const inference = given.inference ?? (given.lambda === undefined ? 'kernel' : 'none');
    const options = { ...given, inference };
    const ledger = new Ledger();
    const shards = options.files
      ? await fileShards(options.files, options, ledger, context)
      : memoryShards(data, options, ledger, context);
    checkShards(options, shards, context.warn);
    const { pool, rowsDropped } = shards;
    const { schema } = pool;
    const network = new Network(shards, ledger, context, options.master);
    const validation = heldOut(options, pool, context);
    const asked = readEstimates(options.estimate, schema);
    const hypotheses = inference === 'none' ? [] : [...coefficientHypotheses(schema), ...asked];

    const levels: Level[] = [];
    for (const tau of options.tau)
      levels.push(await fitLevel({ tau, options, pool, network, context, validation }, hypotheses));
    const sandwiches = levels.map(({ sandwich }) => sandwich);
    const uncertainty = inference === 'none' ? undefined : await jointUncertainty(levels[0].work, sandwiches);

    const state: State = { schema, tau: options.tau, coefficients: levels.map(({ coefficients }) => coefficients) };
    const coefficients = levels.flatMap(({ work, coefficients: estimates, summaries }) =>
      coefficientRows(schema, work.tau, (j) => ({ estimate: estimates[j], ...summaries[j]?.figures })),
    );
    const census = uncertainty && shards.scant && (await censusOf(levels, shards.scant));
    const unsupported = census && checkSupport(census, { coefficients, uncertainty }, context.warn);
    return {
      coefficients,
      statistics: levels.map(({ statistics }) => statistics),
      rowsUsed: pool.rows,
      rowsDropped,
      tables: reportTables(levels, hypotheses, asked),
      state,
      uncertainty: uncertainty && unsupported ? { ...uncertainty, unsupported } : uncertainty,
      settled: { inference },
    };
  },

  predict({ schema, tau, coefficients }: State, data, _options, context) {
    return linearQuantiles(tau, coefficients, context.code(data, schema), context.warn);
  },
  predictor: (state: State) => state,
  views,
});

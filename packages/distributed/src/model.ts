import { coefficientRows, defineModel, Frame, parseLinearRelations, TaulineError, warnOfCrossing } from '@tauline/core';
import type { Coefficient, RunContext, Schema, Statistics } from '@tauline/core';
import { column, dot, gather, identity, multiply } from '@tauline/numeric';
import { views } from './charts';
import { checkOptions } from './check-options';
import { estimate } from './estimators/estimate';
import { penaltyFactors } from './estimators/penalised';
import { evaluate, type Estimate, type Work } from './estimators/work';
import { summarise, type Quantity } from './inference/summarise';
import { options, type Options } from './options';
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

function heldOut({ validation, formula, weights }: Options, pool: Pool, context: RunContext): Site | undefined {
  if (!validation) return undefined;
  const { states, variables, inputs, response } = pool.schema;
  const levels = new Map(
    variables.flatMap((each) => (each.kind === 'factor' ? [[each.text, each.levels] as const] : [])),
  );
  const exclude = validation.names.filter((name) => !inputs.includes(name) && name !== response);
  const weighted = weights !== undefined && validation.has(weights) ? weights : undefined;
  const ordered = validation.select([...new Set([...inputs, ...validation.names])]);
  const request = {
    formula,
    exclude,
    weights: weighted,
    agreed: { states, levels },
    offset: 'subtract',
    keepAliased: true,
  } as const;
  return standardise(context.design(ordered, request), pool);
}

function contrastsOf(text: string | undefined, { names, kept }: Schema): (Quantity & { label: string })[] {
  const parts = (text ?? '').split(';').filter((part) => part.trim() !== '');
  return parts
    .flatMap((part) => parseLinearRelations(part, names))
    .map(({ text: label, coefficients, equality, value }) => {
      const usable = coefficients.every((weight, j) => weight === 0 || kept.includes(j));
      if (equality && usable) return { label, weights: gather(coefficients, kept), value };
      const fault = usable ? 'must be an expression or an equation' : 'has a coefficient without an estimate';
      throw new TaulineError('bad-option', `In "estimate", "${label}" ${fault}.`);
    });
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

export const model = defineModel({
  name: 'distributed',
  description: 'Linear quantile regression over shards that stay where they are: files, sites or machines.',
  capabilities: ['quantiles', 'scale-equivariant'],
  options,

  async fit(data, options, context) {
    checkOptions(options, data);
    const ledger = new Ledger();
    const shards = options.files
      ? await fileShards(options.files, options, ledger, context)
      : memoryShards(data, options, ledger, context);
    const { pool, names, rowsDropped } = shards;
    const { schema } = pool;
    const p = schema.kept.length;
    if (options.method === 'two-step' && !(schema.intercept && p > 1))
      throw new TaulineError('bad-option', 'The method "two-step" needs an intercept and a slope.');
    if (options.inference === 'shard-bootstrap' && names.length < 2)
      throw new TaulineError('bad-option', '"shard-bootstrap" needs several shards. Use "bootstrap".');
    if (options.inference === 'shard-bootstrap' && names.length < 20)
      context.warn('few-shards', `The bootstrap rests on only ${names.length} shards, so its intervals are too short.`);
    const network = new Network(shards, ledger, context, options.master);
    const validation = heldOut(options, pool, context);
    const contrasts = contrastsOf(options.estimate, schema);
    const infers = options.lambda === undefined && options.inference !== 'none';
    const labels = [...schema.kept.map((j) => schema.names[j]), ...contrasts.map(({ label }) => label)];

    const [coefficients, statistics, estimates] = [[] as Coefficient[], [] as Statistics[], [] as Float64Array[]];
    const rows: Record<string, object[]> = { estimates: [], sets: [], rounds: [] };
    for (const tau of options.tau) {
      const work: Work = { tau, options, pool, network, context, validation };
      const before = ledger.bytes;
      const fit = await estimate(work);
      const user = toUser(pool, fit.beta);
      ledger.stage = 'inference';
      const unit = identity(infers ? p : 0);
      const own = Array.from({ length: unit.cols }, (_, j) => ({ weights: column(unit, j), value: 0 }));
      const summaries = infers ? await summarise(work, fit, [...own, ...contrasts]) : [];
      estimates.push(user);
      coefficients.push(...coefficientRows(schema, tau, (j) => ({ estimate: user[j], ...summaries[j]?.figures })));
      statistics.push({ ...(await statisticsOf(work, fit)), bytes: ledger.bytes - before });
      for (const round of fit.history) rows.rounds.push({ tau, ...round });
      contrasts.forEach(({ label, weights }, k) =>
        rows.estimates.push({ tau, label, estimate: dot(weights, user), ...summaries[p + k]?.figures }),
      );
      summaries.forEach(({ set }, k) =>
        set?.forEach(([from, to]) => rows.sets.push({ tau, term: labels[k], from, to })),
      );
    }
    rows.shards = names.map((shard, k) => ({ shard, rows: pool.sizes[k], master: k === network.master }));
    const filled = Object.entries(rows).filter(([, list]) => list.length > 0);
    const tables = {
      ...Object.fromEntries(filled.map(([name, list]) => [name, Frame.from(list)])),
      communication: ledger.toFrame(),
    };
    const state: State = { schema, tau: options.tau, coefficients: estimates };
    return { coefficients, statistics, rowsUsed: pool.rows, rowsDropped, tables, state };
  },

  predict({ schema, tau, coefficients }: State, data, _options, context) {
    const { x, rows, offset } = context.code(data, schema);
    const quantiles = coefficients.map((beta) => multiply(x, beta).map((value, i) => value + (offset?.[i] ?? 0)));
    warnOfCrossing(tau, quantiles, rows, context.warn);
    return { tau, rows, quantiles };
  },
  views,
});

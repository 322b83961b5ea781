import {
  coefficientChart,
  defineModel,
  described,
  oneOrMany,
  option,
  suggest,
  TaulineError,
  values,
  type Coefficient,
  type Schema,
  type Statistics,
} from '@tauline/core';
import { checkLoss, column, columnBasis, fromColumns, multiply, range, takeColumns, transpose } from '@tauline/numeric';
import * as v from 'valibot';
import { infer } from '../clustered/bootstrap';
import { estimate } from '../clustered/estimators';
import { mixedOptions, randomEffects, type MixedOptions } from '../clustered/options';
import { predictClustered, readClustered, type ClusteredState } from '../clustered/read';
import { tablesOf } from '../clustered/report';
import { kernelCovariance } from '../density';
import { congruent, difference, quantileFit, requireSpareRows, wald, whiten, type Summary } from '../shared';
import { firstSigns, screen, searchOptions, select, standardised, START_RULES } from './select';
import { Candidates, signGains } from './semms';

/** The columns that some terms, or some column names, stand for. */
function columnsOf({ names, terms }: Schema, wanted: readonly string[], owner: string): number[] {
  return wanted.flatMap((name) => {
    const term = terms.find(({ label }) => label === name);
    if (term || names.includes(name))
      return term ? range(term.count).map((j) => term.start + j) : [names.indexOf(name)];
    throw new TaulineError(
      'bad-option',
      `"${owner}" names "${name}", which is not in the formula. ${suggest(name, names)}`,
    );
  });
}

export const selectionModel = defineModel({
  name: 'empirical-bayes',
  description: 'Picks a few of many candidates for each quantile, with no penalty to tune.',
  capabilities: ['quantiles'],
  options: {
    formula: option.formula,
    tau: option.tau,
    unpenalized: described(
      v.optional(oneOrMany(v.string())),
      'The terms that are locked in. All others but the intercept are candidates.',
    ),
    startRule: described(
      v.optional(v.picklist(START_RULES), 'correlation'),
      'What ranks the candidates for the first model: fits of one, fits of five, a lasso, or correlation.',
    ),
    startTerms: described(v.optional(oneOrMany(v.string())), 'The terms of the first model, in place of a rule.'),
    ...searchOptions,
    starts: described(
      v.optional(values.whole(1, 10_000), 1),
      'The number of randomized searches. The model found most often is kept.',
    ),
    inference: described(
      v.optional(v.picklist(['refit', 'none']), 'refit'),
      'Standard errors of the refit, which ignore the selection.',
    ),
    replicates: mixedOptions.replicates,
    level: option.level,
  },
  predictOptions: { randomEffects },

  async fit(data, options, context) {
    const { tau, startTerms, level } = options;
    if (options.starts > 1 && options.search === 'greedy')
      throw new TaulineError('bad-option', 'Several "starts" need "search" to be "randomized".');
    const { design, sample, terms } = readClustered(data, options, context, { keepAliased: true });
    const { schema, names } = design;
    const { y, blocks } = sample;
    const locked = [
      ...new Set([...(schema.intercept ? [0] : []), ...columnsOf(schema, options.unpenalized ?? [], 'unpenalized')]),
    ];
    const always = takeColumns(sample.x, locked);
    requireSpareRows(always);
    if (!schema.intercept || columnBasis(always, 1e-7).dependent.length > 0)
      throw new TaulineError(
        'bad-formula',
        'The model needs its intercept, and no "unpenalized" term may be a combination of the others.',
      );
    const scaled = names.map((_, j) => (locked.includes(j) ? undefined : standardised(column(sample.x, j))));
    const free = range(names.length).filter((j) => scaled[j]);
    if (free.length === 0) throw new TaulineError('bad-formula', 'The formula has no candidate that varies.');
    if (free.length + locked.length < names.length)
      context.warn(
        'aliased',
        `Left out the candidates that are constant, such as "${names.find((_, j) => !scaled[j] && !locked.includes(j))}".`,
      );
    const candidates = new Candidates(
      fromColumns(
        y.length,
        scaled.filter((each) => each !== undefined),
      ),
      options.lockOut,
    );
    const tools = {
      runtime: context.runtime,
      warn: context.warn,
      checkpoint: context.checkpoint,
      random: context.random(),
    };
    const named = new Set(columnsOf(schema, startTerms ?? [], 'startTerms'));
    const lists = { selected: [] as object[], lockedOut: [] as object[], models: [] as object[] };
    const [coefficients, statistics, estimates, effects] = [
      [] as Coefficient[],
      [] as Statistics[],
      [] as Float64Array[],
      [] as (readonly Float64Array[])[],
    ];

    for (const own of tau) {
      const problem = { x: whiten(always).x, y, blocks, candidates, tau: own };
      const scores = (await screen(problem, startTerms ? 'correlation' : options.startRule, tools)).map((score, k) =>
        !startTerms || named.has(free[k]) ? score : 0,
      );
      const start = firstSigns(problem, scores, startTerms ? named.size : options.startSize);
      const found = new Map<string, Awaited<ReturnType<typeof select>> & { runs: number }>();
      for (let run = 0; run < options.starts; run++) {
        const result = await select(problem, start, options, tools);
        found.set(result.chosen.join(), { ...result, runs: 1 + (found.get(result.chosen.join())?.runs ?? 0) });
      }
      const ranked = [...found.values()].sort((a, b) => b.runs - a.runs || a.objective - b.objective);
      const [{ signs, chosen, working }] = ranked;
      const { gains } = signGains(problem.x, working, candidates, signs);
      for (const k of chosen) {
        const [negative, zero, positive] = range(3).map(
          (s) => 1 / range(3).reduce((total, r) => total + Math.exp(gains[3 * k + r] - gains[3 * k + s]), 0),
        );
        lists.selected.push({ tau: own, term: names[free[k]], negative, zero, positive });
      }
      candidates.lockedBy(signs).forEach((owner, k) => {
        if (owner >= 0)
          lists.lockedOut.push({
            tau: own,
            term: names[free[k]],
            beside: names[free[owner]],
            correlation: candidates.correlations(owner)[k],
          });
      });
      for (const model of options.starts > 1 ? ranked : [])
        lists.models.push({
          tau: own,
          terms: model.chosen.map((k) => names[free[k]]).join(' + ') || '1',
          share: model.runs / options.starts,
          objective: model.objective,
        });

      const wanted = [...locked, ...chosen.map((k) => free[k])];
      const kept = columnBasis(takeColumns(sample.x, wanted), 1e-7)
        .kept.map((j) => wanted[j])
        .sort((a, b) => a - b);
      const { x, back } = whiten(takeColumns(sample.x, kept));
      let describe: (j: number) => Summary;
      let objective: number;
      if (blocks.length > 0) {
        const inference = options.inference === 'none' ? 'none' : 'bootstrap';
        const settings: MixedOptions = v.parse(v.object(mixedOptions), {
          formula: '',
          method: 'em',
          tau: own,
          inference,
          level,
          replicates: options.replicates,
        });
        const fits = await estimate({ x, y, blocks }, settings, tools);
        const [{ summarise }] = await infer({ x, y, blocks }, fits, settings, context);
        [describe, objective] = [
          (j): Summary => summarise(column(transpose(back), j)),
          Number(fits[0].statistics.objective),
        ];
        effects.push(fits[0].effects.map((each) => each.slice()));
      } else {
        const beta = quantileFit(context.runtime, x, y, own);
        const [raw, residuals] = [multiply(back, beta), difference(y, multiply(x, beta))];
        const covariance = congruent(back, kernelCovariance(x, residuals, own)).data;
        describe = (j): Summary =>
          options.inference === 'none' ? { estimate: raw[j] } : wald(raw[j], covariance[j * x.cols + j], level);
        objective = checkLoss(residuals, own);
        effects.push([]);
      }
      const rows = kept.map((j, at) => ({ tau: own, term: names[j], ...describe(at) }));
      coefficients.push(...rows);
      estimates.push(Float64Array.from(names, (_, j) => rows[kept.indexOf(j)]?.estimate ?? 0));
      statistics.push({
        tau: own,
        objective,
        aic: 4 * objective + 2 * kept.length,
        selected: chosen.length,
        candidates: free.length,
      });
    }
    const state: ClusteredState = { schema, tau, estimates, terms, effects };
    return {
      coefficients,
      statistics,
      tables: tablesOf(lists),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
    };
  },

  predict: (state, data, options, context) => predictClustered(state, data, options.randomEffects, context),
  views: (fit) => ({ charts: { coefficients: () => coefficientChart(fit.coefficients) } }),
});

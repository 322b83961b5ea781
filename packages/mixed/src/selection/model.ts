import { coefficientChart, defineModel, oneOrMany, option, suggest, TaulineError, values } from '@tauline/core';
import type { Coefficient, Fit, OptionValues, Schema, Statistics, Warn } from '@tauline/core';
import { choice, optional, tablesOver } from '@tauline/core/internal';
import { column, columnBasis, fromColumns, multiply, range, sum, takeColumns } from '@tauline/numeric';
import * as v from 'valibot';
import { mixedOptions, randomEffects } from '../clustered/options';
import { readClustered, type ClusteredData } from '../clustered/read';
import { completed } from '../clustered/report';
import { predictClustered, warnOfSelection, type ClusteredState, type Selections } from '../predict';
import { ALIAS_TOLERANCE, orthogonalise, requireSpareRows, toolsOf, type Tools } from '../shared';
import { isInDoubt, refit, refitUncertainty, type Refit } from './refit';
import { firstSigns, screen, searchOptions, select, standardised, START_RULES } from './select';
import type { Selected, Selection } from './select';
import { Candidates, signGains, type Signs } from './semms';

const selectionOptions = {
  formula: option.formula,
  tau: option.tau,
  unpenalized: optional(oneOrMany(v.string())).help(
    'The terms that are locked in. All others but the intercept are candidates.',
  ),
  startRule: choice(START_RULES, 'correlation').help(
    'What ranks the candidates for the first model: fits of one, fits of five, a lasso, or correlation.',
  ),
  startTerms: optional(oneOrMany(v.string())).help('The terms of the first model, in place of a rule.'),
  ...searchOptions,
  starts: optional(values.whole(1, 10_000), 1).help(
    'The number of randomized searches. The model found most often is kept.',
  ),
  inference: choice(['bounded', 'refit', 'none'], 'bounded').help(
    'Standard errors given the selection: by the sandwich of "linear", or with one density for all rows ("refit").',
  ),
  replicates: mixedOptions.replicates,
  level: option.level,
};

type Options = OptionValues<typeof selectionOptions>;

/** `estimates` has an entry for every column, which is 0 unless it was selected. */
export type SelectionState = ClusteredState & Selections;

/** The design's columns, split into those that are always in and the candidates. */
interface Split {
  readonly locked: readonly number[];
  readonly free: readonly number[];
  readonly candidates: Candidates;
}

/** A model that some searches ended at. */
interface Found extends Selected {
  readonly runs: number;
}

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

function splitColumns({ design, sample }: ClusteredData, options: Options, warn: Warn): Split {
  const { schema, names } = design;
  const unpenalized = columnsOf(schema, options.unpenalized ?? [], 'unpenalized');
  const locked = [...new Set([...(schema.intercept ? [0] : []), ...unpenalized])];
  const always = takeColumns(sample.x, locked);
  requireSpareRows(always);
  if (!schema.intercept || columnBasis(always, ALIAS_TOLERANCE).dependent.length > 0)
    throw new TaulineError(
      'bad-formula',
      'The model needs its intercept, and no "unpenalized" term may be a combination of the others.',
    );
  const scaled = names.map((_, j) => (locked.includes(j) ? undefined : standardised(column(sample.x, j))));
  const free = range(names.length).filter((j) => scaled[j]);
  if (free.length === 0) throw new TaulineError('bad-formula', 'The formula has no candidate that varies.');
  const constant = names.find((_, j) => !scaled[j] && !locked.includes(j));
  if (constant !== undefined) warn('aliased', `Left out the candidates that are constant, such as "${constant}".`);
  const columns = scaled.filter((each) => each !== undefined);
  return { locked, free, candidates: new Candidates(fromColumns(sample.y.length, columns), options.lockOut) };
}

/**
 * The models that the searches end at, the commonest first.
 * @param named whether each candidate is in the first model, if the user gave one
 */
async function search(
  problem: Selection,
  named: readonly boolean[] | undefined,
  options: Options,
  tools: Tools,
): Promise<Found[]> {
  const screened = await screen(problem, named ? 'correlation' : options.startRule, tools);
  const scores = screened.map((score, k) => (!named || named[k] ? score : 0));
  const start = firstSigns(problem, scores, named ? named.length : options.startSize);
  const found = new Map<string, Found>();
  for (let run = 0; run < options.starts; run++) {
    const result = await select(problem, start, options, tools);
    const key = result.chosen.join();
    found.set(key, { ...result, runs: 1 + (found.get(key)?.runs ?? 0) });
  }
  return [...found.values()].sort((a, b) => b.runs - a.runs || a.objective - b.objective);
}

/** @param names of the candidates */
function searchTables(
  { x, candidates, tau }: Selection,
  ranked: readonly Found[],
  names: readonly string[],
): Record<string, object[]> {
  const [{ signs, chosen, working }] = ranked;
  const { gains } = signGains(x, working, candidates, signs);
  const selected = chosen.map((k) => {
    const own = [...gains.subarray(3 * k, 3 * k + 3)];
    // The chance of each sign is in proportion to exp(gain).
    const [negative, zero, positive] = own.map((gain) => 1 / sum(own.map((other) => Math.exp(other - gain))));
    return { tau, term: names[k], negative, zero, positive };
  });
  const lockedOut = [...candidates.lockedBy(signs)].flatMap((owner, k) =>
    owner < 0 ? [] : { tau, term: names[k], beside: names[owner], correlation: candidates.correlations(owner)[k] },
  );
  const starts = sum(ranked.map(({ runs }) => runs));
  const models = ranked.map((model) => ({
    tau,
    terms: model.chosen.map((k) => names[k]).join(' + ') || '1',
    share: model.runs / starts,
    objective: model.objective,
  }));
  return { selected, lockedOut, models: starts > 1 ? models : [] };
}

export const selectionModel = defineModel({
  name: 'empirical-bayes',
  description: 'Picks a few of many candidates for each quantile, with no penalty to tune.',
  capabilities: ['quantiles'],
  options: selectionOptions,
  predictOptions: { randomEffects },
  mainOptions: ['unpenalized', 'lockOut', 'search', 'starts'],
  conditions: {
    startRule: { startTerms: false },
    startSize: { startTerms: false },
    replicates: { inference: ['bounded', 'refit'] },
    level: { inference: ['bounded', 'refit'] },
  },
  migrations: [
    (state: ClusteredState): SelectionState => ({
      ...state,
      kept: state.estimates.map((own) => range(own.length).filter((j) => own[j] !== 0)),
    }),
  ],
  // A bootstrap keeps the selection, since draws that chose other terms could not be set beside the fit.
  hold: ({ state }: Fit<SelectionState>) => state.kept,

  async fit(data, options, context) {
    const { tau, startTerms, inference, replicates } = options;
    if (options.starts > 1 && options.search === 'greedy')
      throw new TaulineError('bad-option', 'Several "starts" need "search" to be "randomized".');
    const read = readClustered(data, options, context, { keepAliased: true });
    const { design, sample, terms } = read;
    const { schema, names } = design;
    const { locked, free, candidates } = splitColumns(read, options, context.warn);
    const first = startTerms && columnsOf(schema, startTerms, 'startTerms');
    const named = first && free.map((j) => first.includes(j));
    const candidateNames = free.map((j) => names[j]);
    const { x } = orthogonalise(takeColumns(sample.x, locked));
    const tools = toolsOf(context);

    const refits: Refit[] = [];
    const statistics: Statistics[] = [];
    const tables: Record<string, object[]>[] = [];
    const signs: Signs[] = [];
    const held = context.held as SelectionState['kept'] | undefined;
    for (const [k, level] of tau.entries()) {
      const problem = { ...sample, x, candidates, tau: level };
      const ranked = held ? [] : await search(problem, named, options, tools);
      const chosen = held?.[k].filter((j) => !locked.includes(j)) ?? ranked[0].chosen.map((c) => free[c]);
      const own = await refit(sample, [...locked, ...chosen], level, tools);
      const objective = Number(own.fit.statistics.objective);
      const aic = 4 * objective + 2 * own.kept.length;
      refits.push(own);
      signs.push(ranked[0]?.signs ?? new Map());
      statistics.push({ tau: level, objective, aic, selected: chosen.length, candidates: free.length });
      tables.push(held ? {} : searchTables(problem, ranked, candidateNames));
    }
    const slopes = refits.map(({ back, fit }) => multiply(back, fit.beta));
    const uncertainty = inference === 'none' ? undefined : await refitUncertainty(sample, refits, options, context);
    const rows = tau.flatMap((level, k) =>
      refits[k].kept.map((j, at) => ({ tau: level, term: names[j], estimate: slopes[k][at] })),
    );
    const coefficients = completed(rows, uncertainty, options.level);
    const chosenAt = (level: number): Coefficient[] =>
      coefficients.filter((row) => row.tau === level && candidateNames.includes(row.term));
    const isClear = !held && !refits.some((own, k) => isInDoubt(own, candidates, signs[k], chosenAt(own.tau)));
    if (uncertainty && !isClear) warnOfSelection(context.warn);
    const state: SelectionState = {
      isClear,
      schema,
      tau,
      terms,
      estimates: refits.map(({ kept }, k) => Float64Array.from(names, (_, j) => slopes[k][kept.indexOf(j)] ?? 0)),
      effects: refits.map(({ fit }) => fit.effects.map((each) => each.slice())),
      kept: refits.map(({ kept }) => kept),
    };
    if (sample.blocks.length === 0 && replicates !== selectionOptions.replicates.default)
      context.warn(
        'unused-option',
        'The option "replicates" has no effect here: it needs a random term in the formula.',
      );
    return {
      coefficients,
      statistics,
      tables: tablesOver(tables),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
      uncertainty,
    };
  },

  predict: (state: SelectionState, data, options, context) => predictClustered(state, data, options, context, state),
  views: (fit) => ({ charts: { coefficients: () => coefficientChart(fit.coefficients) } }),
});

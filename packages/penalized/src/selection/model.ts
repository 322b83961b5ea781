import { defineModel, Frame, TaulineError, type Design, type Statistics } from '@tauline/core';
import { planeRows } from '@tauline/core/internal';
import { columnsNamed } from '@tauline/inference/internal';
import { mean, range, takeColumns, toDense } from '@tauline/numeric';
import { ascending, filled, pack, support } from '@tauline/numeric/internal';
import { waldAt } from '@tauline/numeric/special';
import { sandwichOf } from '../engine/covariance';
import { sampleOf, Scaled } from '../engine/sample';
import { Stack } from '../engine/stack';
import { Submodel } from '../engine/submodel';
import { planeUncertainty, predictPlanes } from '../planes';
import { checkCovariates } from '../shared';
import { compareLeastSquares } from './least-squares';
import { checkOptions, conditions, schemas, USUAL_SELECTORS, type Options } from './options';
import { tallyLasso, tallySelectors, type Tally } from './tally';
import { views, type State } from './views';

const FEWEST_ROWS = 4;
const USUAL_THRESHOLD = 0.6;
/**
 * The selection is in no doubt if every candidate has this frequency. One that is left out always leaves some, as a
 * small effect is seldom selected either.
 */
const SURE_FREQUENCY = 0.99;

/** What the resamples select at one level. */
interface Selection extends Tally {
  readonly tau: number;
  /** For each λ or selector, the share of the resamples that select each column. */
  readonly shares: Float64Array[];
  /** The greatest of those shares. */
  readonly frequency: Float64Array;
  /** The selected columns, with the intercept. */
  readonly columns: number[];
}

/** 0 for the intercept, 1 for a candidate, and Infinity for a column that is constant or too rare. */
function candidateFactors({ x }: Design, scaled: Scaled, minNonzero: number): Float64Array {
  const isRare = (j: number): boolean =>
    minNonzero > 0 && support(toDense(takeColumns(x, [j])).data).length < minNonzero * x.rows;
  return scaled.factor.map((factor, j) => (factor === 0 || isRare(j) ? Infinity : 1)).fill(0, 0, scaled.first);
}

/** The random lasso selects by size, and so has none. */
function thresholdOf({ method, threshold }: Options): number | undefined {
  if (method === 'random-lasso') return undefined;
  return threshold ?? (method === 'bolasso' ? 1 : USUAL_THRESHOLD);
}

function select({ cols, first }: Scaled, tau: number, tally: Tally, threshold = 1): Selection {
  const { draws, beta } = tally;
  const shares = draws[0].map((_, m) => {
    const counts = new Float64Array(cols);
    for (const draw of draws) for (const j of draw[m].at) counts[j] += Number(j >= first);
    return counts.map((count) => count / draws.length);
  });
  const frequency = filled(cols, (j) => Math.max(...shares.map((each) => each[j])));
  const isSelected = (j: number): boolean => (beta ? beta[j] !== 0 : frequency[j] >= threshold);
  return { ...tally, tau, shares, frequency, columns: range(cols).filter((j) => j < first || isSelected(j)) };
}

function statisticsOf(selection: Selection, { first }: Scaled, factors: Float64Array, options: Options): Statistics {
  const { tau, columns, draws, lambdas, sizes } = selection;
  const threshold = thresholdOf(options) ?? 0;
  const meanSelected = mean(
    draws.map((draw) => new Set(draw.flatMap(({ at }) => [...at].filter((j) => j >= first))).size),
  );
  const candidates = factors.filter((factor) => factor === 1).length;
  const isBounded = options.method.endsWith('stability') && threshold > 0.5 && candidates > 0;
  return {
    tau,
    selected: columns.length - first,
    meanSelected,
    replicates: draws.length,
    ...sizes,
    ...(lambdas?.length === 1 && { lambda: lambdas[0] }),
    // Meinshausen and Bühlmann (2010) bound the expected number of false selections by q²/((2π − 1)p).
    ...(isBounded && { falseSelectionBound: meanSelected ** 2 / ((2 * threshold - 1) * candidates) }),
  };
}

function frequencyTable({ names, schema }: Design, selections: readonly Selection[], options: Options): Frame {
  const selectors = options.method === 'frequency' ? (options.selectors ?? USUAL_SELECTORS) : [];
  const slopes = range(names.length).slice(Number(schema.intercept));
  return Frame.from(
    selections.flatMap(({ tau, shares, frequency, columns, importance }) =>
      slopes
        .toSorted((a, b) => frequency[b] - frequency[a])
        .map((j) => ({
          tau,
          ...Object.fromEntries(selectors.map(({ name }, m) => [`by ${name}`, shares[m][j]])),
          term: names[j],
          frequency: frequency[j],
          selected: columns.includes(j),
          ...(importance && { importance: importance[j] }),
        })),
    ),
  );
}

/** How often each set of columns is selected whole, at the λ or by the selector that does so most. */
function setTable(sets: readonly { set: string; columns: number[] }[], selections: readonly Selection[]): Frame {
  return Frame.from(
    selections.flatMap(({ tau, draws }) =>
      sets.map(({ set, columns }) => {
        const shareAt = (m: number): number =>
          mean(draws.map((draw) => Number(columns.every((j) => draw[m].at.includes(j)))));
        return { tau, set, frequency: Math.max(...range(draws[0].length).map(shareAt)) };
      }),
    ),
  );
}

function comparisonTables(scaled: Scaled, { union, schema: { names } }: State, level: number): Record<string, Frame> {
  const fit = compareLeastSquares(scaled, union);
  if (!fit) return {};
  const rows = union.map((j, k) => ({
    term: names[j],
    estimate: fit.beta[j],
    ...waldAt(level)(fit.beta[j], fit.stdErrors[k]),
    inflation: j < scaled.first ? null : fit.inflation[k],
  }));
  return {
    leastSquares: Frame.from(rows),
    leastSquaresFit: Frame.from([{ rSquared: fit.rSquared, adjustedRSquared: fit.adjustedRSquared }]),
  };
}

export const selectionModel = defineModel({
  name: 'selection',
  description: 'Variable selection by resampling: stability selection, Bolasso, the random lasso and frequency tables.',
  options: schemas,
  mainOptions: ['lambda', 'threshold', 'replicates'],
  conditions,
  capabilities: ['quantiles'],

  async fit(data, options, context) {
    checkOptions(options);
    const { formula, weights, method, tau, inference } = options;
    const design = context.design(data, { formula, weights, keepAliased: true, sparse: 'auto' });
    const { schema, rowsUsed, rowsDropped } = design;
    const scaled = new Scaled(sampleOf(design), options.standardize);
    checkCovariates(design, scaled, context.warn);
    if (rowsUsed < FEWEST_ROWS)
      throw new TaulineError(
        'too-few-rows',
        `Resampling needs at least ${FEWEST_ROWS} rows, but there are ${rowsUsed}.`,
      );
    const factors = candidateFactors(design, scaled, options.minNonzero);
    const sets = (options.sets ?? []).map((names) => ({
      set: names.join(' + '),
      columns: names.flatMap((name) => columnsNamed(schema, name, 'sets')),
    }));

    const threshold = thresholdOf(options);
    const bySelectors = method === 'frequency' ? await tallySelectors(design, factors, options, context) : undefined;
    const selections: Selection[] = [];
    for (const level of tau) {
      const tally = bySelectors ?? (await tallyLasso(scaled, level, factors, options, context));
      selections.push(select(scaled, level, tally, threshold));
    }
    const refits = method !== 'random-lasso';
    const models = refits ? selections.map((each) => Submodel.on(new Stack(scaled, [each.tau]), each.columns)) : [];
    const planes = models.map((model) => model.toPlanes(model.refit(context.runtime)));

    const state: State = {
      schema,
      tau,
      coefficients: refits ? planes.flat() : selections.flatMap(({ beta }) => beta ?? []),
      isSettled: selections.every(({ frequency }) =>
        frequency.every((share, j) => factors[j] !== 1 || share >= SURE_FREQUENCY),
      ),
      threshold,
      union: ascending(selections.flatMap(({ columns }) => columns)),
      levels: selections.map(({ frequency, lambdas, shares }) => ({
        frequency: pack(frequency),
        lambdas,
        path: shares.map(pack),
      })),
    };
    const selected =
      refits && inference !== 'none' ? sandwichOf(models, planes, inference, context.runtime) : undefined;
    return {
      coefficients: planeRows(state),
      statistics: selections.map((selection) => statisticsOf(selection, scaled, factors, options)),
      rowsUsed,
      rowsDropped,
      tables: {
        frequencies: frequencyTable(design, selections, options),
        ...(sets.length > 0 && { sets: setTable(sets, selections) }),
        ...(bySelectors && comparisonTables(scaled, state, options.level)),
      },
      state,
      uncertainty: selected && planeUncertainty(state, selected, context.warn),
    };
  },

  predict: (state: State, data, options, context) => predictPlanes(state, data, options, context),
  predictor: (state) => state,
  views,
});

import { defineModel, described, option, refuseOption, values } from '@tauline/core';
import type { Context, Fit, Frame, OptionValues, Statistics, Views } from '@tauline/core';
import { columnName, hasTies, linearQuantiles, optional, quantileFit } from '@tauline/core/internal';
import { refuseOptions, warnOfTies } from '@tauline/core/internal';
import { gather, zeros, type DenseMatrix } from '@tauline/numeric';
import { sideBySide, weightedQuantiles } from '@tauline/numeric/internal';
import * as v from 'valibot';
import { bootstrapConditions, bootstrapLevels, bootstrapOptions, drawCount, weightsOf } from '../bootstrap';
import { effectChart, quantileChart } from '../charts';
import { linearPredictor, type Planes } from '../planes';
import { deciles, groupValue } from '../two-groups';
import { CHANGE_TERMS, decompose, decompositionDraw, GAP_TERMS, type Comparison } from './estimate';
import { readChanged, readTwoGroups, warnOfExtrapolation, type Populations } from './populations';

/** The seconds that one level of one draw takes: for each column, and for each entry of the design. */
const LEVEL_SECONDS = { column: 1e-5, entry: 5e-9 };

const decompositionOptions = {
  formula: described(option.formula, 'The response and the covariates, such as "wage ~ education + age".', 'formula'),
  group: columnName().help('The column of the two groups whose gap is split.'),
  reference: optional(groupValue).help(
    'The group whose coefficients value the covariates; the first level by default.',
  ),
  counterfactual: optional(v.string()).help(
    'In place of "group", new values for covariates, such as "education = pmax(education, 12); age = age + 1".',
  ),
  tau: deciles,
  grid: optional(values.whole(2, 10_000), 100).help('The number of equally spaced levels at which a group is fitted.'),
  weights: option.weights,
  cluster: option.cluster,
  ...bootstrapOptions,
};

type DecompositionOptions = OptionValues<typeof decompositionOptions>;

/** Its planes give each group's own quantiles: the reference's, and the total gap. */
export interface DecompositionState extends Planes {
  readonly terms: readonly string[];
  readonly labels: readonly string[];
}

function readPopulations(data: Frame, options: DecompositionOptions, context: Context): Populations {
  const { group, counterfactual } = options;
  if (group !== undefined && counterfactual === undefined) return readTwoGroups(data, { ...options, group }, context);
  if (counterfactual !== undefined && group === undefined)
    return readChanged(data, { ...options, counterfactual }, context);
  return refuseOptions('Give either "group", the column of the two groups to compare, or "counterfactual".');
}

/** The pooled predictions say nothing of the tails beyond the first and the last fitted level. */
function checkGrid({ tau, grid }: DecompositionOptions): void {
  const nearest = Math.min(tau[0], 1 - tau[tau.length - 1]);
  const needed = Math.ceil(1 / nearest - 1e-9);
  if (grid < needed) refuseOption('grid', `must be at least ${needed} for levels so near 0 or 1, but is ${grid}`);
}

function warnOfTiedResiduals({ reference, other, tau }: Comparison, { runtime, warn }: Context): void {
  const isTied = (level: number): boolean =>
    [reference, other].some(({ x, y }) => y && hasTies({ x, y }, quantileFit(runtime, x, { y, tau: level }), level));
  const tied = tau.filter(isTied).map((level) => ({ tau: level }));
  warnOfTies(tied, warn);
}

/** The fitted quantiles beside the samples' own, which they match if the formula suits the data. */
function statisticsOf(comparison: Comparison, estimates: readonly Float64Array[], weights: Float64Array): Statistics[] {
  const { reference, other, tau } = comparison;
  const [first, second] = [reference, other].map(
    ({ y, rows }) => y && weightedQuantiles(y, gather(weights, rows), tau),
  );
  return estimates.map((own, k) => ({
    tau: tau[k],
    referenceObserved: first?.[k],
    referenceFitted: own[0],
    counterfactual: own[0] + own[own.length - 1],
    ...(second && { otherFitted: own[0] + own[1], otherObserved: second[k] }),
  }));
}

function decompositionViews(fit: Fit<DecompositionState>): Views {
  const { schema, tau, terms, labels } = fit.state;
  const curve = (field: string): number[] => fit.statistics.map((row) => Number(row[field]));
  const hasGroups = terms.includes('total');
  const curves = new Map([[labels[0], curve('referenceFitted')]]);
  curves.set(hasGroups ? 'Counterfactual' : labels[1], curve('counterfactual'));
  if (hasGroups) curves.set(labels[1], curve('otherFitted'));
  const title = hasGroups ? `The gap from ${labels[0]} to ${labels[1]}` : `The effect of ${labels[1]}`;
  return {
    charts: {
      effect: () => ({ ...effectChart(fit, title, terms.slice(1)), shared: 'both' }),
      quantiles: () => quantileChart(tau, String(schema.response), curves),
    },
  };
}

export const decompositionModel = defineModel({
  name: 'decomposition',
  description: "Splits the gap between two groups' quantiles into the parts due to covariates and to coefficients.",
  capabilities: ['quantiles', 'scale-equivariant', 'design-equivariant', 'frequency-weights'],
  options: decompositionOptions,
  mainOptions: ['group', 'reference', 'counterfactual'],
  conditions: { ...bootstrapConditions, reference: { group: true } },

  async fit(data, options, context) {
    const { tau, grid } = options;
    checkGrid(options);
    const populations = readPopulations(data, options, context);
    const { design, reference, other, labels } = populations;
    const { schema, rowsUsed, rowsDropped } = design;
    const perLevel = reference.x.cols * (LEVEL_SECONDS.column + LEVEL_SECONDS.entry * rowsUsed);
    const quicker = 'Fewer "replicates", a smaller "grid" or more threads are quicker.';
    context.expectSeconds((1 + drawCount(options)) * grid * perLevel, quicker);
    await context.checkpoint();

    const weights = weightsOf(design);
    const comparison = { reference, other, tau, grid };
    const estimates = decompose(comparison, weights, context.runtime);
    warnOfExtrapolation(populations, weights, context.warn);
    const job = { shared: comparison, design, estimates };
    const { uncertainty } = await bootstrapLevels(decompositionDraw, job, options, context);
    if (uncertainty) warnOfTiedResiduals(comparison, context);
    const terms = other.y ? GAP_TERMS : CHANGE_TERMS;
    const coefficients = estimates.map((own) => own.slice(0, design.x.cols));
    const state: DecompositionState = { schema, tau, coefficients, terms, labels };
    return {
      coefficients: tau.flatMap((level, k) =>
        terms.map((term, j) => ({ tau: level, term, estimate: estimates[k][j] })),
      ),
      statistics: statisticsOf(comparison, estimates, weights),
      rowsUsed,
      rowsDropped,
      state,
      uncertainty,
    };
  },

  predict({ schema, tau, coefficients, terms }, data, _options, context) {
    const coded = context.code(data, schema);
    const gradients = (): Record<string, DenseMatrix> => {
      const matrix = sideBySide([coded.x, zeros(coded.x.rows, terms.length - coded.x.cols)]);
      return Object.fromEntries(tau.map((level) => [`q${level}`, matrix]));
    };
    return { ...linearQuantiles(tau, coefficients, coded, context.warn), gradients };
  },
  predictor: (state) => linearPredictor(state),
  views: decompositionViews,
});

import { defineModel, described, Frame, option, TaulineError } from '@tauline/core';
import type { Chart, Context, Fit, OptionValues, Views } from '@tauline/core';
import { choice, histogramBars, optional, planeRows } from '@tauline/core/internal';
import { gather, multiply, whiten } from '@tauline/numeric';
import * as v from 'valibot';
import { bootstrapConditions, bootstrapLevels, bootstrapOptions, drawCount, weightsOf } from '../bootstrap';
import { effectChart, quantileChart } from '../charts';
import { linearPredictor, predictPlanes, slopeNames, type Planes } from '../planes';
import { deciles, groupValue, readGroups, type TwoGroups } from '../two-groups';
import { balancingWeights, quantileEffects, treatmentDraw, type Study } from './estimate';
import { overlapTables, refuseSeparation, warnOfPoorOverlap, type Weighting } from './overlap';
import { chancesOf, fitLogit } from './propensity';

/** The seconds that one draw takes for each row, and for each product of two columns in it. */
const ROW_SECONDS = { fixed: 3e-7, product: 6e-10 };
const PROPENSITY_BINS = 25;

const treatmentOptions = {
  formula: described(option.formula, 'The response and the confounders, such as "wage ~ education + age".', 'formula'),
  treatment: described(v.string(), 'The column that tells treated rows from controls.', 'column'),
  reference: optional(groupValue).help("The controls' value in that column; its first level by default."),
  estimand: choice(['all', 'treated'], 'all').help('Whether the effect is that on all rows or on the treated.'),
  trim: optional(v.pipe(v.number(), v.minValue(0), v.ltValue(0.5)), 0).help(
    'Leave out rows whose propensity is nearer than this to 1, or to 0 if the effect is on all rows.',
  ),
  tau: deciles,
  weights: option.weights,
  cluster: option.cluster,
  ...bootstrapOptions,
};

type TreatmentOptions = OptionValues<typeof treatmentOptions>;

export interface TreatmentState extends Planes {
  /** The controls' value, and that of the treated. */
  readonly labels: readonly string[];
}

interface Weighed {
  readonly groups: TwoGroups;
  readonly study: Study;
  readonly weighting: Weighting;
  readonly logit: Parameters<typeof overlapTables>[2];
}

function weigh(data: Frame, options: TreatmentOptions, context: Context): Weighed {
  const { treatment: name, tau, estimand, trim } = options;
  const groups = readGroups(data, { ...options, name, option: 'treatment' }, context);
  const { design, covariates, indicator: treated, members } = groups;
  if (!covariates.schema.intercept)
    throw new TaulineError('bad-formula', 'The model of the propensity needs its intercept. Take out "0 +" or "- 1".');
  const { z, back } = whiten(covariates.x);
  const weights = weightsOf(design);
  const { coefficients, escape } = fitLogit(z, treated, weights);
  if (escape) refuseSeparation(groups, name, multiply(back, escape));
  const study = { z, y: design.y, treated, members, tau, estimand, trim };
  const chances = chancesOf(z, coefficients);
  const weighting = { chances, weights, balancing: balancingWeights(study, chances, weights) };
  return { groups, study, weighting, logit: { back, coefficients } };
}

function overlapChart({ groups, weighting: { chances, weights } }: Weighed, name: string): Chart {
  const marks = groups.members.map((rows, arm) =>
    histogramBars(gather(chances, rows), [0, 1], PROPENSITY_BINS, {
      weights: gather(weights, rows),
      panel: `${name} = ${groups.labels[arm]}`,
    }),
  );
  const axes = { x: { label: 'Propensity' }, y: { label: 'Density' } };
  return { title: 'The chance of treatment in each arm', ...axes, marks, shared: 'both' };
}

function weightTable({ groups, weighting }: Weighed): Frame {
  const row = groups.design.rows.map((position) => position + 1);
  return Frame.from({ row, propensity: weighting.chances, weight: weighting.balancing });
}

function treatmentViews(fit: Fit<TreatmentState>, data: Frame | undefined, context: Context): Views {
  const { schema, tau, coefficients, labels } = fit.state;
  const options = fit.options as TreatmentOptions;
  const curves = labels.map((label, arm): [string, number[]] => [
    `${options.treatment} = ${label}`,
    coefficients.map(([control, effect]) => control + arm * effect),
  ]);
  const title = options.estimand === 'all' ? 'The treatment effect' : 'The effect on the treated';
  const charts = {
    effect: () => effectChart(fit, title, slopeNames(schema)),
    quantiles: () => quantileChart(tau, String(schema.response), new Map(curves)),
  };
  if (!data) return { charts };
  return {
    charts: { ...charts, overlap: () => overlapChart(weigh(data, options, context), options.treatment) },
    rowTables: { weights: () => weightTable(weigh(data, options, context)) },
  };
}

export const treatmentModel = defineModel({
  name: 'treatment',
  description: "A treatment's effect on the quantiles of the response, by inverse propensity weights.",
  capabilities: ['quantiles', 'scale-equivariant', 'design-equivariant', 'frequency-weights'],
  options: treatmentOptions,
  mainOptions: ['reference', 'estimand', 'trim'],
  conditions: bootstrapConditions,

  async fit(data, options, context) {
    const { groups, study, weighting, logit } = weigh(data, options, context);
    const { design, labels } = groups;
    const { schema, rowsUsed, rowsDropped } = design;
    const perRow = ROW_SECONDS.fixed + ROW_SECONDS.product * study.z.cols ** 2;
    context.expectSeconds(drawCount(options) * rowsUsed * perRow, 'Fewer "replicates" are quicker.');

    const estimates = quantileEffects(study, weighting.balancing);
    warnOfPoorOverlap(study, weighting, context.warn);
    const job = { shared: { study, start: logit.coefficients }, design, estimates };
    const { uncertainty } = await bootstrapLevels(treatmentDraw, job, options, context);
    const state: TreatmentState = { schema, tau: options.tau, coefficients: estimates, labels };
    return {
      coefficients: planeRows(state),
      statistics: estimates.map(([control, effect], k) => ({ tau: state.tau[k], control, treated: control + effect })),
      rowsUsed,
      rowsDropped,
      tables: overlapTables(groups, weighting, logit),
      state,
      uncertainty,
    };
  },

  predict: predictPlanes,
  predictor: linearPredictor,
  views: treatmentViews,
});

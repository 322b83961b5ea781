import { coefficientRows, defineModel, described, option, warnOfCrossing } from '@tauline/core';
import type { Coefficient, OptionValues, RunContext } from '@tauline/core';
import { choice, HEAVY_TIES, notNegative, optional, tablesOf, warnOfTies } from '@tauline/core/internal';
import { sum } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import * as v from 'valibot';
import { errorMeshes, sandwich } from './bands';
import { withoutIdleKnots } from './exchange';
import { fitLevel, tuneLevel, type LevelFit } from './level';
import { roughnessOf } from './mesh';
import { predictVariation, type VariationState } from './predict';
import { countFixedVertices, Programme } from './programme';
import { applyStencil, zeroRows } from './stencil';
import { readSample, type Sample } from './terms';
import { variationViews } from './views';

/** A fit through more than this share of the rows has hardly been smoothed. */
const MOST_INTERPOLATED = 0.5;
/** Measured for a surface: the seconds of one fit are about this times the 3/2 power of its vertices. */
const SURFACE_SECONDS = 4e-6;
const FITS_IN_SEARCH = 12;
/** As in R. */
const USUAL_LAMBDA = 1;

const options = {
  formula: described(v.string(), 'The model, such as "y ~ qss(x, lambda = 1) + group".', 'formula'),
  tau: option.tau,
  weights: option.weights,
  lambda: optional(v.union([notNegative, v.literal('bic')])).help(
    'The weight of the penalty of each qss() that gives none, in the units of its covariate; 1 unless told. "bic" chooses it at each level.',
  ),
  inference: choice(['kernel', 'none'], 'kernel').help('How standard errors and bands are found.'),
  level: option.level,
};
type Options = OptionValues<typeof options>;

async function fitLevels(
  sample: Sample,
  { tau, lambda }: Options,
  context: RunContext,
): Promise<{ fits: LevelFit[]; tuning: object[] }> {
  const { smooths } = sample;
  const programme = new Programme(sample, context.runtime);
  const isOpen = smooths.some((smooth) => smooth.lambda === undefined);
  if (lambda !== undefined && !isOpen)
    context.warn('unused-option', 'The option "lambda" has no effect here: every qss() gives its own.');
  const isTuned = lambda === 'bic' && isOpen;
  const seconds = SURFACE_SECONDS * countFixedVertices(sample) ** 1.5 * tau.length * (isTuned ? FITS_IN_SEARCH : 1);
  context.expectSeconds(seconds, 'Rounding the covariates leaves fewer vertices, and the model "additive" is quicker.');
  const fits: LevelFit[] = [];
  const tuning: object[] = [];
  for (const level of tau) {
    if (isTuned) {
      const { best, trials } = await tuneLevel(programme, level, context);
      fits.push(best);
      for (const { lambdas, df, bic } of trials)
        tuning.push({ tau: level, ...Object.fromEntries(smooths.map(({ label }, k) => [label, lambdas[k]])), df, bic });
    } else {
      const lambdas = smooths.map((smooth) => smooth.lambda ?? (typeof lambda === 'number' ? lambda : USUAL_LAMBDA));
      fits.push(await fitLevel(programme, { tau: level, lambdas }, context));
    }
    context.progress('levels', fits.length, tau.length);
  }
  return { fits, tuning };
}

/** Those of the linear terms. */
function coefficientsOf({ design, linearColumns, smooths }: Sample, { tau, beta }: LevelFit): Coefficient[] {
  const standIns = smooths.flatMap(({ columns }) => columns.map((j) => design.names[j]));
  const rows = coefficientRows(design.schema, tau, (j) => ({ estimate: beta[linearColumns.indexOf(j)] }));
  return rows.filter(({ term }) => !standIns.includes(term));
}

function smoothRows({ smooths }: Sample, { tau, lambdas, pieces, isVertex }: LevelFit): object[] {
  return pieces.map(({ mesh, values }, k) => {
    const roughness = roughnessOf(mesh, smooths[k].order);
    const variation = sum(applyStencil(roughness, values).map(Math.abs));
    const bends = roughness.rows - zeroRows(roughness, values, isVertex).length;
    return { tau, term: smooths[k].label, lambda: lambdas[k], variation: bends > 0 ? variation : 0, bends };
  });
}

function warnOfRoughFits({ smooths }: Sample, fits: readonly LevelFit[], context: RunContext): void {
  const rough = fits.find(({ df, residuals }) => df > MOST_INTERPOLATED * residuals.length);
  if (!rough || smooths.every(({ lambda }) => lambda === 0)) return;
  context.warn(
    'few-rows',
    `At tau = ${rough.tau} the fit passes through ${rough.df} of ${rough.residuals.length} rows. The penalty depends on the units of the covariates: raise "lambda", or set that option to "bic".`,
  );
}

function isTied({ tau, tied, residuals }: LevelFit): boolean {
  return tied > Math.max(2, HEAVY_TIES * Math.sqrt(residuals.length * tau * (1 - tau)));
}

export const totalVariationModel = defineModel({
  name: 'total-variation',
  description: 'Additive quantile smoothing with total-variation penalties and shape constraints, solved exactly.',
  capabilities: ['quantiles', 'check-loss', 'scale-equivariant', 'frequency-weights'],
  options,
  mainOptions: ['lambda'],
  conditions: { level: { inference: ['kernel'] } },

  async fit(data, given, context) {
    const { formula, tau, weights, inference } = given;
    const sample = readSample(data, formula, weights, context);
    const { design, y, smooths, linearColumns } = sample;
    const { fits, tuning } = await fitLevels(sample, given, context);
    warnOfRoughFits(sample, fits, context);
    const fitted = tau.length > 1 ? fits.map(({ residuals }) => difference(y, residuals)) : [];
    warnOfCrossing(tau, fitted, design.rows, context.warn, 'Predict with "sort".');
    const meshes = inference === 'none' ? undefined : errorMeshes(sample);
    if (meshes) warnOfTies(fits.filter(isTied), context.warn);
    const state: VariationState = {
      schema: design.schema,
      tau,
      linearColumns,
      smooths: smooths.map(({ label, columns }) => ({ label, columns })),
      levels: fits.map(({ beta, pieces }) => ({ beta, pieces: pieces.map(withoutIdleKnots) })),
      ...(meshes && { errorMeshes: meshes }),
    };
    return {
      coefficients: fits.flatMap((fit) => coefficientsOf(sample, fit)),
      statistics: fits.map(({ objective, loss, df, bic }, k) => ({
        tau: tau[k],
        objective,
        loss,
        df,
        bic: loss > 0 ? bic : null,
        inference,
      })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: tablesOf({ smooths: fits.flatMap((fit) => smoothRows(sample, fit)), tuning }),
      state,
      uncertainty: meshes && (await sandwich(sample, meshes, fits, context)),
    };
  },

  predict: predictVariation,
  slim: ({ errorMeshes: _, ...state }) => state,
  views: variationViews,
});

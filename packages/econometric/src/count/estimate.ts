// The maximum of a count model's likelihood. Each model starts from the next simpler one.
import { Frame, type FactorColumn, type RunContext, type Schema, type Warn } from '@tauline/core';
import { planeValues } from '@tauline/core/internal';
import type { CountForm } from '@tauline/distributions';
import { countRow } from '@tauline/distributions/internal';
import { Centring, indexLikelihood, maximise, type Likelihood, type Parameter } from '@tauline/likelihood';
import { centreColumns, findEstimates, type Inferred } from '@tauline/likelihood/internal';
import { mean, multiplyTransposed, sum, takeColumns } from '@tauline/numeric';
import { groupSums, solveNormalEquations } from '@tauline/numeric/internal';
import { chiSquareCdf } from '@tauline/numeric/special';
import type { CountOptions } from './options';
import { effectParameters, identifiedColumns, panelLikelihood, type CountPanel } from './panel';
import type { CountSample, Dense } from './sample';
import { meanEffect, type State } from './state';

/** A mean whose log lies this far under that of the average count is practically 0. */
const VANISHING_MEAN = 17;
/** Beyond this value of −log ν, ν is practically 0. */
const VANISHING_NU = 5;
/** Under these values of its predictor, the probability of an extra zero is practically 0. */
const VANISHING_ZERO = { probit: -4.5, logit: -12 };
const ALPHA: Parameter = { name: 'alpha', start: 0.5, lower: 0 };

export interface CountFit extends Inferred, Pick<State, 'scale'> {
  /** That of the mean, less the columns that fixed effects absorb. */
  readonly schema: Schema;
}

function named(design: Dense, prefix: string, start: ArrayLike<number>): Parameter[] {
  return design.names.map((name, j) => ({ name: prefix + name, start: start[j] ?? 0 }));
}

/** One step of reweighted least squares from the counts themselves. */
function firstGuess({ x, offset }: Dense, y: Float64Array): Float64Array {
  const centre = mean(y);
  const guess = y.map((count) => (count + centre) / 2);
  const working = guess.map((mu, i) => Math.log(mu) - (offset?.[i] ?? 0) + y[i] / mu - 1);
  return solveNormalEquations(x, working, guess);
}

function countLikelihood(sample: CountSample, form: CountForm, parameters: readonly Parameter[]): Likelihood {
  const { y, design, dispersion = {}, zero, weights, frequencies } = sample;
  const predictors = [
    design,
    ...(form.family === 'poisson' ? [] : [dispersion]),
    ...(form.zeroLink && zero ? [zero] : []),
  ];
  return indexLikelihood({ rows: y.length, predictors, parameters, weights, frequencies, row: countRow(form, y) });
}

/** The starting values of the mean's coefficients, with the Poisson log likelihood if they maximise it. */
async function poissonStart(
  sample: CountSample,
  options: CountOptions,
  context: RunContext,
): Promise<{ parameters: Parameter[]; logLikelihood?: number }> {
  const { design, y, form, zero } = sample;
  const guess = named(design, '', firstGuess(design, y));
  const isPoisson = form.family === 'poisson' && !zero && !options.effects;
  if (isPoisson || options.optimizer === 'none') return { parameters: guess };
  const { theta, value } = await maximise(countLikelihood(sample, { family: 'poisson' }, guess), context);
  return { parameters: named(design, '', theta), logLikelihood: value };
}

function warnOfDivergence({ design, dispersion, zero, form }: CountSample, theta: Float64Array, warn: Warn): void {
  const predictorAt = (own: Dense, first: number): Float64Array =>
    planeValues(own.x, theta.subarray(first, first + own.x.cols), own.offset);
  const least = Math.log(mean(design.y)) - VANISHING_MEAN;
  if (form.family !== 'cmp' && predictorAt(design, 0).some((eta) => eta < least))
    warn(
      'diverging',
      'Some fitted means are practically 0. If a factor level has no events, its coefficient is on its way to minus infinity.',
    );
  if (dispersion && predictorAt(dispersion, design.x.cols).some((eta) => eta > VANISHING_NU))
    warn(
      'diverging',
      'nu is near 0, the geometric limit, where the coefficients of the "mu" form diverge. Use the cmpForm "lambda", or the family "nb2".',
    );
  const zeros = zero && predictorAt(zero, theta.length - zero.x.cols);
  if (zeros && mean(zeros.map((eta) => Number(eta < VANISHING_ZERO[form.zeroLink ?? 'logit']))) > 0.1)
    warn(
      'diverging',
      'The probability of an extra zero is practically 0 in many rows, so its coefficients diverge. The data may have no excess zeros.',
    );
}

/** @param gain the log likelihood less that of the Poisson fit */
function overdispersionTable(gain: number, { family }: CountForm): Frame {
  const statistic = Math.max(0, 2 * gain);
  // For the negative binomial, alpha = 0 lies on the boundary, which halves the p-value.
  const pValue = chiSquareCdf(statistic, 1, 'upper') / (family === 'cmp' ? 1 : 2);
  return Frame.from([{ test: 'likelihood ratio against Poisson', statistic, pValue }]);
}

export async function fitIndependent(
  given: CountSample,
  options: CountOptions,
  context: RunContext,
): Promise<CountFit> {
  const { x, centres } = centreColumns(given.design);
  const sample = { ...given, design: { ...given.design, x } };
  const { form, dispersion, zero } = sample;
  const poisson = await poissonStart(sample, options, context);
  let { parameters } = poisson;
  if (form.family !== 'poisson') {
    parameters.push(...(dispersion ? named(dispersion, 'dispersion.', []) : [ALPHA]));
    if (zero && options.optimizer !== 'none') {
      const { theta } = await maximise(countLikelihood(sample, { ...form, zeroLink: undefined }, parameters), context);
      parameters = parameters.map((parameter, j) => ({ ...parameter, start: theta[j] }));
    }
  }
  if (zero) parameters.push(...named(zero, 'zero.', zero.schema.intercept ? [-1] : []));
  const likelihood = countLikelihood(sample, form, parameters);
  const result = await findEstimates(likelihood, options, context, { centring: new Centring(centres) });
  warnOfDivergence(sample, result.maximum.theta, context.warn);

  const tables = { ...result.tables };
  if (poisson.logLikelihood !== undefined && !zero && !options.restrict && !options.dispersionFormula)
    tables.overdispersion = overdispersionTable(result.maximum.value - poisson.logLikelihood, form);
  return { ...result, tables, schema: sample.design.schema };
}

/** Each cluster's effect is its total count over its total of exp(x'β). */
function fixedEffects(design: Dense, { cluster, y }: CountPanel, theta: Float64Array, name: string): State['scale'] {
  const means = planeValues(design.x, theta, design.offset).map(Math.exp);
  const expected = groupSums(cluster, means);
  const ratios = groupSums(cluster, y).map((total, g) => total / expected[g]);
  const fitted = means.map((value, i) => value * ratios[cluster.codes[i]]);
  const total = sum(fitted);
  return {
    cluster: name,
    ratios: new Map(cluster.levels.map((level, g) => [level, ratios[g]])),
    centres: multiplyTransposed(design.x, fitted).map((value) => value / total),
  };
}

export async function fitPanel(
  sample: CountSample,
  { cluster, effects }: { cluster: FactorColumn; effects: CountPanel['effects'] },
  options: CountOptions,
  context: RunContext,
): Promise<CountFit> {
  const { design, y, weights, form } = sample;
  const start = await poissonStart(sample, options, context);
  const panel = { ...design, y, cluster, weights, effects, poisson: form.family === 'poisson' };
  const isAbsorbing = panel.poisson && effects === 'fixed';
  const kept = isAbsorbing ? identifiedColumns(panel, design.names, context.warn) : [...design.names.keys()];
  const x = takeColumns(design.x, kept);
  const parameters = [...kept.map((j) => start.parameters[j]), ...effectParameters(panel)];
  const result = await findEstimates(panelLikelihood({ ...panel, x }, parameters, context.warn), options, context);
  const { theta } = result.maximum;
  const scale =
    effects === 'random'
      ? meanEffect(form, theta)
      : fixedEffects({ ...design, x }, panel, theta, String(options.cluster));
  return { ...result, scale, schema: { ...design.schema, kept: kept.map((j) => design.schema.kept[j]) } };
}

import { defineModel, Frame, oneOrMany, option, TaulineError, values } from '@tauline/core';
import type { Design, OptionValues, RunContext, Schema, Statistics } from '@tauline/core';
import { follow, choice, optional } from '@tauline/core/internal';
import { column, gather, mean, median, sortOrder, takeRows, type DenseMatrix, type Random } from '@tauline/numeric';
import { columnsOf, orderByKeys, readCurves, type Curve } from '@tauline/numeric/internal';
import { pinballLoss } from '@tauline/resample';
import { chooseCandidate } from '@tauline/resample/internal';
import * as v from 'valibot';
import { distributionColumns } from '../curve';
import { scaled, type Domain } from '../domain';
import { checkMethod, methodConditions, predictOptions, tauOption, type MethodsByOption } from '../options';
import { inUnits, rangeUnits, responseUnits, standardScaling, toUnits, type Units } from '../standard';
import { viewsOf } from '../views';
import { learnReferences, withReferences, type Reference } from './references';
import { densityLoss, Expansion, seriesCurves, type Rows, type Series } from './series';
import { detteVolgushev, sortedRows, yuJones, type Smoother } from './smoothers';

const options = {
  formula: option.formula,
  tau: tauOption,
  method: choice(['izbicki-lee', 'dette-volgushev', 'yu-jones'], 'izbicki-lee').help(
    'The estimator. All but the first take one covariate.',
  ),
  bandwidth: optional(oneOrMany(values.positive)).help(
    "The kernel's width in standard deviations of the covariates, or candidates for it.",
  ),
  holdout: optional(values.fraction, 0.3).help(
    'The share of the rows held out for tuning. The final fit uses all rows.',
  ),
  kernel: choice(['gaussian', 'exponential']).help('izbicki-lee: the kernel, gaussian unless told.'),
  terms: optional(values.whole(1, 41)).help('izbicki-lee: the number of Fourier terms, tuned unless told.'),
  eigenfunctions: optional(values.whole(1, 100)).help(
    "izbicki-lee: the most of the kernel's eigenfunctions to use, tuned unless told.",
  ),
  leastMass: optional(v.pipe(v.number(), v.minValue(0), v.maxValue(0.5))).help(
    'izbicki-lee: delete bumps of the density with less mass. It is tuned unless told.',
  ),
  levelBandwidth: optional(values.fraction).help(
    'dette-volgushev: the width of the smoothing across levels, 0.01 unless told.',
  ),
  responseBandwidth: optional(values.positive).help(
    'yu-jones: the width of the smoothing across responses, in their standard deviations.',
  ),
};

type Options = OptionValues<typeof options>;

const METHODS_BY_OPTION = {
  kernel: ['izbicki-lee'],
  terms: ['izbicki-lee'],
  eigenfunctions: ['izbicki-lee'],
  leastMass: ['izbicki-lee'],
  levelBandwidth: ['dette-volgushev'],
  responseBandwidth: ['yu-jones'],
} satisfies MethodsByOption<Options>;

export interface DensityState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly method: Options['method'];
  readonly domain: Domain;
  /** Fits that were saved without these have no such columns. */
  readonly references?: readonly Reference[];
  readonly units: Units;
  readonly estimator: Series | Smoother;
}

interface Tuned {
  readonly estimator: Series | Smoother;
  readonly statistics: Statistics;
  readonly tuning: Frame;
}

/** The rows come in random order, so that the first few are a sample of them. */
interface Split {
  readonly all: Rows;
  readonly train: Rows;
  readonly test: Rows;
}

const MOST_CENTRES = 300;
const MOST_TEST_ROWS = 500;
const MOST_ROWS = 100_000;
/** Measured for one expansion. */
const SECONDS_PER_ROW = 2.5e-5;
const FINE_LEVELS = Array.from({ length: 199 }, (_, k) => (k + 1) / 200);

function slice({ z, y }: Rows, from: number, to: number): Rows {
  const rows = [...y.keys()].slice(from, to);
  return { z: takeRows(z, rows), y: gather(y, rows) };
}

/** The holdout is the one fold on which candidates are scored. Ties go to the first. */
async function tryAll<Item, Trial extends { readonly loss: number }>(
  candidates: readonly Item[],
  score: (candidate: Item) => Trial | Promise<Trial>,
  context: RunContext,
): Promise<{ trials: Trial[]; best: Trial }> {
  const trials: Trial[] = [];
  for (const candidate of candidates) {
    await context.checkpoint();
    trials.push(await score(candidate));
    context.progress('tuning', trials.length, candidates.length);
  }
  return { trials, best: trials[chooseCandidate(trials)] };
}

/**
 * The rows in a random order that their order in the data has no part in, since they are sorted first. The copies of a
 * row stay together, so that they are held out together.
 */
function shuffledRows({ x, y }: Design<DenseMatrix>, random: Random): number[] {
  const keys = [y, ...columnsOf(x)];
  const copies: number[][] = [];
  for (const row of orderByKeys(keys)) {
    const last = copies.at(-1);
    if (last && keys.every((values) => values[last[0]] === values[row])) last.push(row);
    else copies.push([row]);
  }
  return Array.from(random.sample(copies.length, copies.length), (k) => copies[k]).flat();
}

async function tuneSeries({ all, train, test }: Split, given: Options, context: RunContext): Promise<Tuned> {
  const usual = [0.15, 0.3, 0.6, 1.2, 2.4].map((width) => width * Math.sqrt(Math.max(1, all.z.cols - 1)));
  const { kernel = 'gaussian', bandwidth: widths = usual } = given;
  context.expectSeconds(SECONDS_PER_ROW * all.y.length * (widths.length + 1), 'One "bandwidth" is quicker.');
  const expand = (rows: Rows, bandwidth: number): Promise<Expansion> =>
    follow(Expansion.of({ kernel, bandwidth, centres: slice(rows, 0, MOST_CENTRES).z }, rows), context);
  const tryWidth = async (
    bandwidth: number,
  ): Promise<{ expansion: Expansion; bandwidth: number } & ReturnType<Expansion['tune']>> => {
    const expansion = await expand(train, bandwidth);
    await context.checkpoint();
    return { expansion, bandwidth, ...expansion.tune(test, given) };
  };
  const { trials, best } = await tryAll(widths, tryWidth, context);
  const { expansion, bandwidth, terms, eigenfunctions } = best;
  const masses = given.leastMass === undefined ? [0, 0.02, 0.05, 0.1, 0.2] : [given.leastMass];
  const tryMass = (mass: number): { mass: number; loss: number } => ({
    mass,
    loss: densityLoss(expansion.truncate(terms, eigenfunctions, mass), test),
  });
  const leastMass = (await tryAll(masses, tryMass, context)).best.mass;
  return {
    estimator: (await expand(all, bandwidth)).truncate(terms, eigenfunctions, leastMass),
    statistics: { bandwidth, terms, eigenfunctions, leastMass },
    tuning: Frame.from(trials.map(({ expansion: _, ...row }) => row)),
  };
}

function curvesOf(
  method: Options['method'],
  estimator: Series | Smoother,
  z: Rows['z'],
  levels: readonly number[],
): (row: number) => Curve {
  if ('loadings' in estimator) return seriesCurves(estimator, z);
  const curveAt = method === 'yu-jones' ? yuJones(estimator) : detteVolgushev(estimator, levels);
  return (i) => curveAt(column(z, 1)[i]);
}

/** The normal reference rule, with the noise judged from responses at neighbouring covariates. */
function referenceBandwidth({ z, y }: Rows): number {
  const ordered = gather(y, sortOrder(column(z, 1)));
  return (median(ordered.subarray(1).map((value, i) => Math.abs(value - ordered[i]))) || 0.1) * y.length ** (-1 / 3);
}

/** The bandwidth is chosen by the check loss over the deciles, so that the fit does not depend on the levels asked for. */
async function tuneSmoother({ all, train, test }: Split, given: Options, context: RunContext): Promise<Tuned> {
  const usual = [0.1, 0.17, 0.3, 0.5, 0.85, 1.5, 3].map((width) => width * all.y.length ** -0.2);
  const { method, bandwidth: widths = usual } = given;
  const secondBandwidth =
    method === 'yu-jones' ? (given.responseBandwidth ?? referenceBandwidth(all)) : (given.levelBandwidth ?? 0.01);
  const smoother = ({ z, y }: Rows, bandwidth: number): Smoother => ({
    ...sortedRows(column(z, 1), y),
    bandwidth,
    secondBandwidth,
  });
  const deciles = FINE_LEVELS.filter((_, k) => k % 20 === 19);
  const tryWidth = (bandwidth: number): { bandwidth: number; loss: number } => {
    const fitted = readCurves(deciles, test.y.length, curvesOf(method, smoother(train, bandwidth), test.z, deciles));
    return { bandwidth, loss: mean(deciles.map((level, k) => pinballLoss(test.y, fitted[k], level))) };
  };
  const { trials, best } = await tryAll(widths, tryWidth, context);
  const { bandwidth } = best;
  const statistics = { bandwidth, [method === 'yu-jones' ? 'responseBandwidth' : 'levelBandwidth']: secondBandwidth };
  return { estimator: smoother(all, bandwidth), statistics, tuning: Frame.from(trials) };
}

export const densityModel = defineModel({
  name: 'conditional-density',
  description: 'Quantiles from a smooth estimate of the whole conditional distribution. They never cross.',
  capabilities: ['quantiles', 'scale-equivariant', 'any-level'],
  options,
  conditions: methodConditions(METHODS_BY_OPTION),
  predictOptions,
  mainOptions: ['bandwidth', 'holdout'],

  async fit(data, given, context) {
    const { formula, tau, method, holdout } = given;
    checkMethod(given, METHODS_BY_OPTION);
    const design = context.design(data, { formula });
    const { schema, x, rowsUsed, rowsDropped } = design;
    const series = method === 'izbicki-lee';
    if (x.rows < 10)
      throw new TaulineError('too-few-rows', `A conditional density needs at least 10 rows, but there are ${x.rows}.`);
    if (x.rows > MOST_ROWS)
      throw new TaulineError(
        'too-large',
        `A conditional density takes at most ${MOST_ROWS} rows, but there are ${x.rows}. Fit a sample of them.`,
      );
    const domain: Domain = { ...standardScaling(design), kind: 'everywhere' };
    if (!series && x.cols !== 2)
      throw new TaulineError(
        'bad-formula',
        `The method "${method}" needs exactly one covariate, but the formula has ${x.cols - 1}. Use "izbicki-lee".`,
      );
    const units = series ? rangeUnits(design, context.warn) : responseUnits(design);
    const order = shuffledRows(design, context.random());
    const references = learnReferences(design);
    const z = withReferences(scaled(domain, x), x, references);
    const all = { z: takeRows(z, order), y: gather(toUnits(design.y, units), order) };
    const held = Math.max(1, Math.min(x.rows - 5, MOST_TEST_ROWS, Math.round(holdout * x.rows)));
    const split = { all, train: slice(all, held, x.rows), test: slice(all, 0, held) };
    const { estimator, statistics, tuning } = await (series ? tuneSeries : tuneSmoother)(split, given, context);
    const state: DensityState = { schema, tau, method, domain, references, units, estimator };
    return {
      coefficients: [],
      statistics: [{ domain: domain.kind, ...statistics }],
      rowsUsed,
      rowsDropped,
      tables: { tuning },
      state,
    };
  },

  predict(state, data, { tau = [...state.tau], at }, context) {
    const { schema, method, domain, units, estimator } = state;
    const { x, rows } = context.code(data, schema);
    const z = withReferences(scaled(domain, x), x, state.references);
    const curves = (levels: readonly number[]): ((row: number) => Curve) =>
      inUnits(curvesOf(method, estimator, z, levels), units);
    return {
      tau,
      rows,
      quantiles: readCurves(tau, x.rows, curves(tau)),
      columns: at && distributionColumns(at, x.rows, curves(FINE_LEVELS), context.warn),
    };
  },

  views: (fit, data, context) => viewsOf(fit, data, context, fit.state),
});

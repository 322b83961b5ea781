import { coefficientRows, defineModel, dropUnusedLevels, TaulineError } from '@tauline/core';
import type { Design, Fit, FitResult, Frame, RunContext, Statistics, Uncertainty, Warn } from '@tauline/core';
import { refuseOptions, tablesOf } from '@tauline/core/internal';
import { clusterScores } from '@tauline/inference/internal';
import { covarianceTables, waldRow } from '@tauline/likelihood';
import { likelihoodFormerNames, recoverCovariance } from '@tauline/likelihood/internal';
import {
  allFinite,
  column,
  dot,
  fromColumns,
  gather,
  gram,
  mean,
  multiply,
  product,
  range,
  takeColumns,
  takeRows,
  transpose,
  type DenseMatrix,
} from '@tauline/numeric';
import { groupSums, rowLengths, rowSquares, tally } from '@tauline/numeric/internal';
import { grouping, refuseDuplicates, type Grouping } from './groups';
import { classicalRoot, clusteredRoot, hausman, restrict, testRows, type Row, type CovarianceRoot } from './inference';
import { panelOptions, type PanelOptions } from './options';
import { panelViews, predictPanel, type State } from './predict';
import { absorbed, randomEffects, type RandomEffects } from './random';
import { regress, residualWeights, roundingFloor, type Panel, type Regression } from './regress';
import { effectVariances, fixedEffects, sweep, type Effect } from './sweep';

/** Values that leave less than this for rounding error have squares that vanish. */
const LEAST_FLOOR = 1e-168;

/** A panel's least-squares fit, with the steps that led to it. */
interface PanelFit {
  readonly panel: Panel;
  readonly fixed: readonly Effect[];
  readonly random?: RandomEffects;
  /** The columns, less what the effects explain. */
  readonly swept: DenseMatrix;
  /** Before and after the restrictions. */
  readonly free: Regression;
  readonly fit: Regression;
  readonly restrictions: Row[];
}

function checkOptions(options: PanelOptions): void {
  const { cluster, time, effects, effectsOf, varianceMethod, effectTable, inference, testMethod } = options;
  const faults: [unknown, string][] = [
    [effectsOf !== 'cluster' && time === undefined, `The effectsOf "${effectsOf}" needs the column "time".`],
    [cluster === time, '"cluster" and "time" must be different columns.'],
    [effects === 'pooled' && effectsOf !== 'cluster', 'A pooled fit takes no "effectsOf".'],
    [
      effects === 'between' && effectsOf === 'both',
      'A between fit takes the means of "cluster" or of "time", not both.',
    ],
    [varianceMethod && effects !== 'random', '"varianceMethod" is for the effects "random".'],
    [effectTable && effects !== 'fixed', '"effectTable" is for the effects "fixed".'],
    [
      inference === 'sandwich' && (effects === 'between' || (effects === 'random' && effectsOf !== 'cluster')),
      'The sandwich is for fixed effects, pooled fits and random effects of the units alone.',
    ],
    [
      inference === 'sandwich' && testMethod.some((kind) => kind !== 'f' && kind !== 'wald'),
      'With the sandwich, "testMethod" must be "wald" or "f".',
    ],
  ];
  const fault = faults.find(([found]) => found);
  if (fault) refuseOptions(fault[1]);
}

/** The effects as least squares on indicators would give them. */
function effectRows(
  effects: readonly Effect[],
  fit: Regression,
  covariance: CovarianceRoot | undefined,
  level: number,
  warn: Warn,
): Row[] {
  const variances = covariance && effectVariances(effects);
  if (covariance && !variances)
    warn('no-inference', 'The effects have no standard errors: there are too many of both kinds.');
  const describe = waldRow(level, fit.df);
  return effects.flatMap(({ name, levels, penalties }, k) => {
    const values = fit.values[k];
    const estimates = multiply(values, residualWeights(fit.estimates));
    const regressors = { ...values, cols: values.cols - 1, data: values.data.subarray(0, -values.rows) };
    const through = covariance && rowSquares(product(regressors, covariance.root));
    return levels.flatMap((group, g) => {
      const variance = variances && through ? (variances[k][g] * fit.squares) / fit.df + through[g] : 0;
      return penalties[g] > 0 ? [] : [describe(`${name}[${group}]`, estimates[g], Math.sqrt(variance)) as Row];
    });
  });
}

/** @param all the units, and the periods if there are any */
function readPanel(
  { x, y, names, schema }: Design<DenseMatrix>,
  all: readonly Grouping[],
  options: PanelOptions,
): Panel {
  const { effects, effectsOf } = options;
  const groupings = effects === 'pooled' ? [] : all.filter(({ role }) => effectsOf === 'both' || effectsOf === role);
  const groupMeans = (values: Float64Array): Float64Array =>
    groupSums(groupings[0], values).map((total, g) => total / groupings[0].sizes[g]);
  const byRow = [...names.map((_, j) => column(x, j)), y];
  const columns = effects === 'between' ? byRow.map(groupMeans) : byRow;
  const floors = columns.map(roundingFloor);
  const extreme = floors.findIndex(
    (floor, j) => !(floor < Infinity) || (floor < LEAST_FLOOR && columns[j].some(Boolean)),
  );
  if (extreme < 0) return { columns, intercept: schema.intercept, groupings, floors };
  throw new TaulineError(
    'bad-data',
    `The values of "${names[extreme] ?? schema.response}" are too large or too small to square. Rescale them.`,
  );
}

async function estimate(
  panel: Panel,
  names: readonly string[],
  options: PanelOptions,
  { warn, checkpoint }: RunContext,
): Promise<PanelFit> {
  const { effects: kind, referenceLevel } = options;
  await checkpoint();
  const random = kind === 'random' ? randomEffects(panel, names, options, warn) : undefined;
  const fixed = kind === 'fixed' ? fixedEffects(panel.groupings, panel.intercept, referenceLevel) : [];
  const parts = fixed[1]?.penalties.filter(Boolean).length;
  if (parts > 1)
    warn(
      'disconnected',
      `The panel falls into ${parts} parts that share no unit or period. Effects compare only within a part.`,
    );
  await checkpoint();
  const swept = sweep(random?.effects ?? fixed, panel.columns);
  const free = regress(panel, random?.effects ?? fixed, swept);
  if (free.kept.length === 0)
    throw new TaulineError('bad-formula', `The effects absorb every term: ${absorbed(free, names)}.`);
  if (free.kept.length < names.length) {
    const cause = kind === 'between' ? 'group means do not tell from the other terms' : 'effects absorb';
    warn('absorbed', `No estimate for ${absorbed(free, names)}, which the ${cause}.`);
  }
  const [fit, restrictions] = options.restrict ? restrict(free, options.restrict, names) : [free, []];
  if (!allFinite(fit.estimates)) throw new TaulineError('bad-data', 'The coefficients overflow. Rescale the data.');
  return { panel, fixed, random, swept: swept.matrix, free, fit, restrictions };
}

function findCovariance(
  { panel, swept, fit }: PanelFit,
  units: Grouping,
  { inference, effects }: PanelOptions,
  warn: Warn,
): CovarianceRoot | undefined {
  const obstacle =
    (fit.df < 1 && 'there are no more observations than coefficients and effects') ||
    (Math.sqrt(fit.squares) <= panel.floors[fit.estimates.length] && 'the fit is exact') ||
    (inference === 'sandwich' && units.sizes.length < 3 && 'the sandwich needs three units or more');
  if (obstacle && inference !== 'none') warn('no-inference', `No standard errors: ${obstacle}.`);
  if (obstacle) return undefined;
  if (inference !== 'sandwich') return classicalRoot(fit);
  const columns = effects === 'fixed' ? swept : fromColumns(units.codes.length, panel.columns);
  const residuals = multiply(columns, residualWeights(fit.estimates));
  const regressors = takeColumns(takeRows(swept, range(residuals.length)), range(fit.estimates.length));
  return clusteredRoot(fit, clusterScores(regressors, residuals, units));
}

function goodnessOfFit({ panel, fixed, random, free, fit }: PanelFit): Statistics {
  const { intercept, columns, floors } = panel;
  const y = columns[columns.length - 1];
  // For random effects this gives the R² of Buse (1973).
  const explained = free.explained.subarray(Number(intercept));
  const centre = intercept || fixed.length > 0 ? mean(y) : 0;
  const total = random ? free.squares + dot(explained, explained) : tally(y, centre).squares;
  return {
    sse: fit.squares,
    df: fit.df,
    mse: fit.df > 0 ? fit.squares / fit.df : null,
    rmse: fit.df > 0 ? Math.sqrt(fit.squares / fit.df) : null,
    rSquared: Math.sqrt(total) > floors[columns.length - 1] ? 1 - fit.squares / total : null,
    ...random?.statistics,
  };
}

/** The coefficients with their uncertainty, and the tables that follow from it. */
function infer(
  found: PanelFit,
  { schema, names }: Design,
  units: Grouping,
  options: PanelOptions,
  warn: Warn,
): Pick<FitResult<State>, 'coefficients' | 'tables' | 'uncertainty'> {
  const { panel, fixed, random, free, fit, restrictions } = found;
  const { inference, level } = options;
  const covariance = findCovariance(found, units, options, warn);
  const lacksError = (j: number): boolean => j === 0 && panel.intercept && fixed.length > 0 && inference === 'sandwich';
  if (covariance && lacksError(0))
    warn('no-inference', 'The intercept has no standard error: it belongs to one group, too few for a sandwich.');
  const known = fit.kept.filter((j) => !lacksError(j));
  const terms = known.map((j) => names[j]);
  const root = covariance && takeRows(covariance.root, known);
  const parameters = [{ terms, estimates: gather(fit.estimates, known) }];
  const uncertainty: Uncertainty | undefined =
    root && inference !== 'none' ? { method: inference, df: covariance.df, roots: [root], parameters } : undefined;

  const describe = waldRow(level, covariance?.df ?? 1);
  const errors = covariance && rowLengths(covariance.root);
  const coefficients = coefficientRows(schema, undefined, (j) => {
    if (!fit.kept.includes(j)) return { estimate: null };
    if (inference === 'none') return { estimate: fit.estimates[j] };
    return describe(names[j], fit.estimates[j], errors && !lacksError(j) ? errors[j] : 0);
  });
  const classical = inference === 'iid' ? covariance : undefined;
  const tables = {
    ...tablesOf({
      effects: options.effectTable ? effectRows(fixed, fit, classical, level, warn) : [],
      hausman: random ? hausman(random.within, free, panel.intercept, warn) : [],
      restrictions,
      tests: testRows(fit, covariance, names, panel.columns[0].length, options, warn, lacksError),
    }),
    ...(options.covariance && root && covarianceTables(terms, gram(transpose(root)))),
  };
  return { coefficients, tables, uncertainty };
}

function stateOf({ panel, fixed, fit }: PanelFit, { schema }: Design, identifiers: readonly string[]): State {
  const { estimates, kept } = fit;
  const effects = fixed.map(({ name, levels }, k) => ({
    name,
    levels,
    values: multiply(fit.values[k], residualWeights(estimates)),
  }));
  const state = { schema, estimates, identifiers, effects };
  return fixed.length > 0 ? { ...state, kept, centres: estimates.map((_, j) => mean(panel.columns[j])) } : state;
}

async function fitPanel(data: Frame, options: PanelOptions, context: RunContext): Promise<FitResult<State>> {
  checkOptions(options);
  const { formula, cluster, time, effects, referenceLevel } = options;
  const identifiers = time === undefined ? [cluster] : [cluster, time];
  const design = context.design(data, {
    formula,
    cluster: options.inference === 'sandwich' ? cluster : undefined,
    columns: identifiers,
    referenceLevel,
    offset: 'subtract',
  });
  const { names, rowsUsed, rowsDropped } = design;
  if (names.length === 0) throw new TaulineError('bad-formula', 'The formula needs an intercept or a regressor.');
  const groupings = identifiers.map((name, k) =>
    grouping(k === 0 ? 'cluster' : 'time', name, dropUnusedLevels(design.data.factor(name))),
  );
  const [units, periods] = groupings;
  if (periods) refuseDuplicates(units, periods, design.rows);

  const found = await estimate(readPanel(design, groupings, options), names, options, context);
  const clusters = units.sizes.length;
  const ofPeriods = periods && {
    periods: periods.sizes.length,
    balanced: rowsUsed === clusters * periods.sizes.length,
  };
  return {
    ...infer(found, design, units, options, context.warn),
    statistics: [{ effects, clusters, ...ofPeriods, ...goodnessOfFit(found) }],
    rowsUsed,
    rowsDropped,
    state: stateOf(found, design, identifiers),
  };
}

/** Only a fit with the table `covariance` kept one. */
function recoverUncertainty(saved: FitResult<State> & Partial<Pick<Fit, 'options'>>): Uncertainty | undefined {
  const found = recoverCovariance(saved);
  const { df, clusters } = saved.statistics[0];
  return found && { ...found, df: saved.options?.inference === 'sandwich' ? Number(clusters) - 1 : Number(df) };
}

export const panelModel = defineModel({
  name: 'panel',
  description: 'Linear regression for panels: fixed and random effects of units and periods, between and pooled fits.',
  capabilities: [],
  options: panelOptions,
  mainOptions: ['time', 'effects', 'effectsOf'],
  conditions: {
    level: { inference: ['iid', 'sandwich'] },
    testMethod: { test: true },
    varianceMethod: { effects: ['random'] },
    effectTable: { effects: ['fixed'] },
  },
  formerNames: likelihoodFormerNames,
  fit: fitPanel,
  predict: predictPanel,
  views: (fit, data, context) => (data ? panelViews(fit.state, data, context) : {}),
  recoverUncertainty,
});

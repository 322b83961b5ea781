import { counted, parseOptions, suggest, TaulineError, usableRows } from '@tauline/core';
import type { Column, Fit, Frame, FrameInput, OptionInput, OptionValues, Warn } from '@tauline/core';
import { cureFor, limitsOf, linearise, NO_SUMMARY, responseScale, splitPredictOptions } from '@tauline/core/internal';
import { summariseDraws, whyNoLimits, type Output } from '@tauline/core/internal';
import { dot, multiplyTransposed, sum, toDense } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { studentCdf } from '@tauline/numeric/special';
import { marginOptions } from './detached/fit-options';
import { changesOf, predictorsOf, type Change } from './changes';
import type { Summary } from './contrast';
import { collect, shareOut, type AnyFit, type Rows } from './rows';

type Settings = OptionValues<typeof marginOptions>;

export interface Margin extends Summary {
  /** The `by` group. */
  readonly group?: string;
  /** A numeric variable, or a level of a factor such as `region[south]`. */
  readonly term: string;
  /** What is compared: `slope`, `slope per day`, `1 - 0`, or a level less the reference, such as `south - north`. */
  readonly change: string;
  readonly tau?: number;
  /** What is predicted, such as `mean`, where that is no quantile. */
  readonly output?: string;
}

/** Σ aᵢ·g(qᵢ) for an output q, with its gradient or its draws, as an output of one row. */
function weightedSum(output: Output, shares: Float64Array, undo?: (value: number) => [number, number]): Output {
  const { values, gradient, replicates } = output;
  const total = (each: Float64Array): Float64Array =>
    Float64Array.of(dot(shares, undo ? each.map((value) => undo(value)[0]) : each));
  const chained = undo ? shares.map((share, i) => share * undo(values[i])[1]) : shares;
  const slopes = gradient && multiplyTransposed(gradient.matrix, chained);
  return {
    ...output,
    values: total(values),
    gradient: slopes && { level: gradient.level, matrix: { rows: 1, cols: slopes.length, data: slopes } },
    replicates: replicates?.map(total),
  };
}

/** The difference of two outputs of one row. */
function subtractSums(after: Output, before: Output): Output {
  const slopesOf = ({ gradient }: Output): Float64Array | undefined =>
    gradient && 'data' in gradient.matrix ? gradient.matrix.data : undefined;
  const [high, low] = [after, before].map(slopesOf);
  const matrix = high && low && { rows: 1, cols: high.length, data: difference(high, low) };
  const earlier = before.replicates?.length === after.replicates?.length ? before.replicates : undefined;
  return {
    ...after,
    values: difference(after.values, before.values),
    gradient: matrix && after.gradient && { level: after.gradient.level, matrix },
    replicates: earlier && after.replicates?.map((each, draw) => difference(each, earlier[draw])),
  };
}

function summarise(fit: Fit, effect: Output, term: string, level: number, warn: Warn): Summary {
  const [estimate] = effect.values;
  if (!Number.isFinite(estimate)) {
    warn('not-estimable', `"${term}" has no margin for ${effect.name}: some rows have no finite prediction.`);
    return { estimate: null, ...NO_SUMMARY };
  }
  const { estimates } = fit;
  const limits = estimates && limitsOf(effect, estimates, level);
  if (!estimates) warn('no-inference', `The margins have no errors, as the fit has no covariance. ${cureFor(fit)}`);
  else if (!limits) warn('no-inference', `No errors for ${effect.name}: ${whyNoLimits(fit, effect)}`);
  else if (limits.stdError[0] > 0) {
    const [stdError, lower, upper] = [limits.stdError, limits.lower, limits.upper].map(([value]) => value);
    const statistic = estimate / stdError;
    if (estimates.interval !== 'normal') {
      const moves =
        effect.gradient && estimates.movesOf([{ ...effect.gradient, matrix: toDense(effect.gradient.matrix) }]);
      const draws = effect.replicates?.map(([value]) => value) ?? moves?.data.map((move) => estimate + move) ?? [];
      const { pValue = null } = summariseDraws(estimate, draws, level, estimates.interval);
      return { estimate, stdError, lower, upper, statistic, pValue };
    }
    return { estimate, stdError, lower, upper, statistic, pValue: 2 * studentCdf(-Math.abs(statistic), estimates.df) };
  } else if (estimate === 0)
    warn('no-inference', 'Variables that the fit leaves out have margins of 0, with no errors.');
  else warn('no-inference', `The margin of "${term}" has no error, as the fit gives it no variance.`);
  return { estimate, ...NO_SUMMARY };
}

/** The quantiles, and the other outputs that have an uncertainty. Failing both, those that vary smoothly. */
function worthAveraging(outputs: readonly Output[]): string[] {
  const main = outputs.filter(({ tau, gradient, replicates }) => tau !== undefined || gradient || replicates);
  const chosen = main.length > 0 ? main : outputs.filter(({ values }) => values.some((value) => value % 1));
  return chosen.map(({ name }) => name);
}

function chooseVariables(fit: Fit, data: Frame, asked: readonly string[] | undefined): readonly string[] {
  const predictors = predictorsOf(fit, data);
  const candidates = [...predictors, ...Object.values(fit.options).filter((value) => typeof value === 'string')];
  const stray = asked?.find((name) => !data.has(name) || !candidates.includes(name));
  if (stray !== undefined)
    throw new TaulineError('unknown-term', `The fit has no variable "${stray}". ${suggest(stray, predictors)}`);
  if ((asked ?? predictors).length === 0) throw new TaulineError('bad-option', 'The fit has no variable to vary.');
  return asked ?? predictors;
}

function weightsColumn(fit: Fit, data: Frame, asked: string | undefined, warn: Warn): string | undefined {
  const { weights } = fit.options;
  if (asked !== undefined || typeof weights !== 'string') return asked;
  if (data.has(weights)) return weights;
  warn('weights-ignored', `The data have no column "${weights}", so each row counts once in the averages.`);
  return undefined;
}

function marginsOf(fit: Fit, given: Frame, settings: Settings, warn: Warn): Margin[] {
  const model = fit.runtime.model(fit.model);
  if (model.capabilities.includes('piecewise-constant')) {
    const cure = 'Use its table "dependence", or predict with "contributions".';
    throw new TaulineError('bad-option', `The model "${fit.model}" changes in jumps, so it has no margins. ${cure}`);
  }
  const { own } = splitPredictOptions(model, { ...model.smoothPrediction, ...settings.predictOptions });
  const quiet = fit.runtime.context();
  const weights = weightsColumn(fit, given, settings.weights, warn);
  const weighted = weights === undefined ? given : given.take(usableRows(given, [], weights, warn));
  const observed = linearise(fit, model, weighted, own, { ...quiet, warn });
  const data = observed.result.rows ? weighted.take(observed.result.rows) : weighted;
  if (data.rowCount === 0) throw new TaulineError('no-rows', 'No row of the data can be predicted.');
  if (data.rowCount < weighted.rowCount)
    warn(
      'rows-dropped',
      `The averages leave out ${counted(weighted.rowCount - data.rowCount, 'row')} with missing values.`,
    );
  const names = worthAveraging(observed.outputs);
  if (names.length === 0)
    throw new TaulineError('bad-option', `The model "${fit.model}" predicts no number to average.`);
  const undo = settings.scale === 'response' ? responseScale(fit, own).undo : undefined;
  if (undo && !observed.result.quantiles?.length)
    throw new TaulineError('bad-option', 'Only quantiles can be put on the response\'s scale. Leave out "scale".');
  const rowWeights = weights === undefined ? new Float64Array(data.rowCount).fill(1) : data.numbers(weights);
  const total = sum(rowWeights);

  const sumsAt = (variable: string, column: Column, steps: Change['steps']): Output[] => {
    const shares = rowWeights.map((weight, i) => weight / total / (steps?.[i] ?? 1));
    return linearise(fit, model, data.with(new Map([[variable, column]])), own, quiet)
      .outputs.filter(({ name, tau }) => names.includes(name) && (!undo || tau !== undefined))
      .map((output) => weightedSum(output, shares, undo));
  };
  const rows = chooseVariables(fit, data, settings.variables).flatMap((variable) => {
    const changes = changesOf(fit, variable, data.column(variable), warn);
    // A variable's changes all start from the same values.
    const before = changes.length > 0 ? sumsAt(variable, changes[0].from, changes[0].steps) : [];
    return changes.flatMap(({ term, change, to, steps }) =>
      sumsAt(variable, to(), steps).map((after, m) => ({
        term,
        change,
        ...(after.tau === undefined ? { output: after.name } : { tau: after.tau }),
        ...summarise(fit, subtractSums(after, before[m]), term, settings.level, warn),
      })),
    );
  });
  const positionOf = ({ tau, output }: Margin): number => names.indexOf(output ?? `q${tau}`);
  return rows.sort((a, b) => positionOf(a) - positionOf(b));
}

/**
 * The average effect of each variable on the predictions for some rows: the mean slope for a number, and the mean
 * difference from the reference level for a factor. It sees through interactions, splines and transformations.
 */
export function margins(fit: AnyFit, data: FrameInput, options: OptionInput<typeof marginOptions> = {}): Rows<Margin> {
  const settings = parseOptions(marginOptions, options, 'margins');
  return collect(fit, (whole, warnAll) =>
    shareOut(whole, whole.read(data, warnAll), warnAll).flatMap(({ group, fit: own, data: rows, warn }) =>
      marginsOf(own, rows, settings, warn).map((row) => (group === undefined ? row : { group, ...row })),
    ),
  );
}

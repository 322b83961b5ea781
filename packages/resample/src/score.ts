// The figures of any fit's quantiles on rows whose responses are known.
import { counted, Frame, parseOptions, refuseLag, TaulineError } from '@tauline/core';
import type { Chart, Fit, FrameInput, OptionInput, Warn, Warning } from '@tauline/core';
import {
  choice,
  deparse,
  flag,
  isUnseenLevel,
  lessonsOf,
  levelList,
  responseExpression,
  responseScale,
} from '@tauline/core/internal';
import { gather, mean } from '@tauline/numeric';
import { filled, sequence } from '@tauline/numeric/internal';
import { calibrationChart } from './comparison-charts';
import { predictable } from './held-out';
import { pinballLoss } from './scores';
import { outerLevels, violationChart, violationTests } from './violations';

export const scoreOptions = {
  scale: choice(['model', 'response'], 'model').help(
    'With "response", a rising transformation in the formula, such as log(y), is undone before scoring.',
  ),
  tau: levelList().help("The levels to score, for a model that predicts at any; the fit's own unless told."),
  violations: flag(false).help(
    'Test and draw the violations of the outer quantiles. The rows must be one-step forecasts, in order of time.',
  ),
};

/** Responses and their predicted quantiles. NaN marks a row that has no prediction. */
export interface Outcomes {
  readonly tau: readonly number[];
  readonly y: Float64Array;
  readonly quantiles: readonly Float64Array[];
  readonly weights?: Float64Array;
}

export type Figures = {
  /** The pinball loss, averaged over the rows and the levels. */
  readonly loss: number;
  /** The share of the responses from the lowest quantile to the highest. It is `null` with one level. */
  readonly coverage: number | null;
  /** The mean distance between those two. */
  readonly width: number | null;
  /** The share of the rows in which a quantile lies above the next. */
  readonly crossing: number | null;
};

export interface Scores {
  /** One row. */
  readonly statistics: readonly Figures[];
  /** The coverage that the levels promise; `null` with one level. */
  readonly level: number | null;
  /** `levels` has the loss at each level, and the share of the responses at or below its quantile. */
  readonly tables: { readonly levels: Frame; readonly violations?: Frame };
  readonly charts: { readonly calibration: Chart; readonly violations?: Chart };
  readonly rowsUsed: number;
  readonly rowsDropped: number;
  readonly warnings: readonly Warning[];
}

/** Quantiles that differ by less than this share of their size are equal but for rounding. */
const ROUNDING = 1e-10;

export function promisedCoverage(tau: readonly number[]): number | null {
  return tau.length > 1 ? Number((tau[tau.length - 1] - tau[0]).toPrecision(12)) : null;
}

export function takeOutcomes({ tau, y, quantiles, weights }: Outcomes, rows: Int32Array): Outcomes {
  const own = quantiles.map((values) => gather(values, rows));
  return { tau, y: gather(y, rows), quantiles: own, weights: weights && gather(weights, rows) };
}

export function isPredicted({ quantiles }: Outcomes, row: number): boolean {
  return quantiles.every((values) => Number.isFinite(values[row]));
}

export function levelFigures({
  tau,
  y,
  quantiles,
  weights,
}: Outcomes): { tau: number; loss: number; shareBelow: number }[] {
  return tau.map((level, k) => ({
    tau: level,
    loss: pinballLoss(y, quantiles[k], level, weights),
    shareBelow: mean(
      filled(y.length, (i) => Number(y[i] <= quantiles[k][i])),
      weights,
    ),
  }));
}

export function figuresOf(outcomes: Outcomes): Figures {
  const { y, quantiles, weights } = outcomes;
  const loss = mean(levelFigures(outcomes).map((level) => level.loss));
  if (quantiles.length === 1) return { loss, coverage: null, width: null, crossing: null };
  const lower = quantiles[0];
  const upper = quantiles[quantiles.length - 1];
  const average = (value: (i: number) => number): number => mean(filled(y.length, value), weights);
  const crosses = (i: number): boolean =>
    quantiles.some((own, k) => k > 0 && quantiles[k - 1][i] - own[i] > ROUNDING * Math.abs(own[i]));
  return {
    loss,
    coverage: average((i) => Number(lower[i] <= y[i] && y[i] <= upper[i])),
    width: average((i) => upper[i] - lower[i]),
    crossing: average((i) => Number(crosses(i))),
  };
}

type Predicted = Pick<Outcomes, 'tau' | 'quantiles'>;

/** A fit's quantiles. The limits of a model that gives only an interval count as the quantiles of its two tails. */
function quantilesOf(fit: Fit, data: Frame, tau: readonly number[] | undefined, warn: Warn): Predicted {
  const prediction = fit.predict(data, tau && { tau });
  for (const { code, message, aliasOf } of prediction.warnings)
    if (!aliasOf && code !== 'crossing') warn(code, message);
  if (prediction.quantiles.length > 0) return prediction;
  const { columns } = prediction;
  const { level } = fit.options;
  if (typeof level !== 'number' || !columns.has('lower') || !columns.has('upper'))
    throw new TaulineError('bad-option', `The model "${fit.model}" predicts no quantiles, so it has no pinball loss.`);
  const tails = [(1 - level) / 2, (1 + level) / 2].map((tail) => Number(tail.toPrecision(12)));
  return { tau: tails, quantiles: [columns.numbers('lower'), columns.numbers('upper')] };
}

/** The same with NaN for the rows that have a factor level which the fit refuses. */
function quantilesWherePossible(fit: Fit, data: Frame, tau: readonly number[] | undefined, warn: Warn): Predicted {
  try {
    return quantilesOf(fit, data, tau, warn);
  } catch (error) {
    if (!isUnseenLevel(error)) throw error;
    refuseLag(String(fit.options.formula), 'levels that the fit has not seen');
    const rows = predictable(fit, data, sequence(data.rowCount));
    if (rows.length === 0) throw error;
    warn('unscored-rows', `Left out ${counted(data.rowCount - rows.length, 'row')} with a new level. ${error.message}`);
    const known = quantilesOf(fit, data.take(rows), tau, warn);
    const quantiles = known.quantiles.map((values) => {
      const all = new Float64Array(data.rowCount).fill(NaN);
      rows.forEach((row, i) => (all[row] = values[i]));
      return all;
    });
    return { tau: known.tau, quantiles };
  }
}

/** The responses and predictions of the rows that have a response and a positive weight. */
export function outcomesOf(
  fit: Fit,
  data: Frame,
  { scale, tau, weights }: { scale: string; tau?: readonly number[]; weights?: string },
  warnings: Warning[],
): Outcomes {
  const context = fit.runtime.taught(lessonsOf(fit)).context(warnings);
  const formula = `${deparse(responseExpression(fit))} ~ 1`;
  const design = context.design(fit.read(data, context.warn), { formula, weights });
  const predicted = quantilesWherePossible(fit, data, tau, context.warn);
  const undo = scale === 'response' ? responseScale(fit).undo : undefined;
  const rescaled = (values: Float64Array): Float64Array => (undo ? values.map((value) => undo(value)[0]) : values);
  const quantiles = predicted.quantiles.map((values) => rescaled(gather(values, design.rows)));
  return { tau: predicted.tau, y: rescaled(design.y), quantiles, weights: design.weights };
}

function violationsOf(outcomes: Outcomes, response: string): { table: Frame; chart: Chart } {
  const { tau, y, quantiles } = outcomes;
  const path = { ...outcomes, times: filled(y.length, (i) => i + 1) };
  return {
    table: Frame.from(outerLevels(tau).flatMap((k) => violationTests(y, quantiles[k], tau[k]))),
    chart: violationChart(path, { label: 'Scored row' }, response),
  };
}

/** The loss, coverage, width and crossing of a fit's quantiles on new rows. The fit's column of weights is used. */
export function score(
  fit: Fit<unknown, never>,
  data: FrameInput,
  options: OptionInput<typeof scoreOptions> = {},
): Scores {
  const settings = parseOptions(scoreOptions, options, 'score');
  const rows = Frame.lazy(data);
  const warnings: Warning[] = [];
  const named = typeof fit.options.weights === 'string' ? fit.options.weights : undefined;
  const weights = named !== undefined && rows.has(named) ? named : undefined;
  if (named !== weights)
    warnings.push({
      code: 'weights-ignored',
      message: `The data have no column "${named}", so all rows count equally.`,
    });
  const all = outcomesOf(fit as Fit, rows, { ...settings, weights }, warnings);
  const scored = sequence(all.y.length).filter((row) => isPredicted(all, row));
  if (scored.length === 0) {
    const reasons = warnings.map(({ message }) => message);
    throw new TaulineError('no-rows', ['No row has both a response and a prediction.', ...reasons].join(' '));
  }
  const outcomes = takeOutcomes(all, scored);
  const levels = levelFigures(outcomes);
  const beyond = settings.violations ? violationsOf(outcomes, deparse(responseExpression(fit as Fit))) : undefined;
  return {
    statistics: [figuresOf(outcomes)],
    level: promisedCoverage(outcomes.tau),
    tables: { levels: Frame.from(levels), ...(beyond && { violations: beyond.table }) },
    charts: {
      ...(beyond && { violations: beyond.chart }),
      calibration: calibrationChart(new Map([[fit.model, levels]])),
    },
    rowsUsed: scored.length,
    rowsDropped: rows.rowCount - scored.length,
    warnings,
  };
}

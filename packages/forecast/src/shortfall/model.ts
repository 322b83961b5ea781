// Expected shortfall regression. The first step fits the quantile q. Then Z = q + min(y − q, 0)/τ has the mean of the
// lower tail as its expectation, and Z = q + max(y − q, 0)/(1 − τ) that of the upper.
import { coefficientChart, counted, defineModel, Frame, option, requireSolved } from '@tauline/core';
import type { Coefficient, Context, Design, OptionValues, PredictionResult, Schema, Uncertainty } from '@tauline/core';
import { choice, levelList, planeRows } from '@tauline/core/internal';
import {
  dependenceOptions,
  dependentSandwich,
  kernelDensities,
  LevelWarnings,
  readDependence,
} from '@tauline/inference/internal';
import { stackInfluences, zeroSmall, type Dependence } from '@tauline/inference/internal';
import { Cholesky, gram, identity, multiply, multiplyTransposed, product, scaleRows } from '@tauline/numeric';
import { transpose, whiten, zeros, type DenseMatrix } from '@tauline/numeric';
import { difference, joined, sideBySide } from '@tauline/numeric/internal';
import { shortfallLoss } from '@tauline/resample';
import { curvesChart } from '../tail-chart';
import { huberStep, leastSquaresStep, type SecondStep } from './second-step';

const shortfallOptions = {
  formula: option.formula,
  tau: levelList(0.05).help('The levels at which the tails begin.'),
  tail: choice(['lower', 'upper']).help('The side that is averaged. By default the upper one for a level above 0.5.'),
  method: choice(['least-squares', 'huber'], 'least-squares').help(
    'With "huber", the few wildest rows count for less.',
  ),
  inference: choice(['sandwich', 'none'], 'sandwich').help('How standard errors are found.'),
  cluster: option.cluster,
  time: dependenceOptions.time,
  maxLag: dependenceOptions.maxLag,
  level: option.level,
};

type ShortfallOptions = OptionValues<typeof shortfallOptions>;

export interface ShortfallState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly quantiles: readonly Float64Array[];
  readonly shortfalls: readonly Float64Array[];
}

/** One level's two steps, on orthonormal columns. */
interface Level {
  readonly tau: number;
  readonly tail: 'lower' | 'upper';
  readonly quantile: Float64Array;
  readonly residuals: Float64Array;
  readonly second: SecondStep;
}

/** With fewer rows than this in the tail for each coefficient, the errors are too small. */
const TAIL_ROWS_FOR_COEFFICIENT = 15;

function fitLevel(
  x: DenseMatrix,
  y: Float64Array,
  quantile: Float64Array,
  tau: number,
  options: ShortfallOptions,
): Level {
  const { tail = tau > 0.5 ? 'upper' : 'lower', method } = options;
  const fitted = multiply(x, quantile);
  const residuals = zeroSmall(difference(y, fitted));
  const excess = (residual: number): number =>
    tail === 'lower' ? Math.min(residual, 0) / tau : Math.max(residual, 0) / (1 - tau);
  const z = fitted.map((value, i) => value + excess(residuals[i]));
  return { tau, tail, quantile, residuals, second: method === 'huber' ? huberStep(x, z) : leastSquaresStep(x, z) };
}

/** Each row's influence on the shortfall's coefficients, and then on the quantile's. */
function influenceOf(x: DenseMatrix, back: DenseMatrix, { tau, residuals, second }: Level): DenseMatrix {
  const bread = new Cholesky(gram(x, kernelDensities(residuals, tau))).inverse();
  const steps = [second, { scores: residuals.map((residual) => tau - Number(residual <= 0)), bread }];
  return sideBySide(steps.map((step) => product(scaleRows(x, step.scores), transpose(product(back, step.bread)))));
}

function uncertaintyOf(influences: DenseMatrix[], dependence: Dependence | undefined, { warn }: Context): Uncertainty {
  if (!dependence) return { ...stackInfluences(influences), method: 'sandwich' };
  const [{ rows, cols }] = influences;
  const levels = influences.map((z) => ({ z, scores: () => new Float64Array(rows).fill(1), bread: identity(cols) }));
  return dependentSandwich(dependence, influences[0], levels, warn);
}

function statisticsOf(
  { y }: Design,
  x: DenseMatrix,
  level: Level,
  warnings: LevelWarnings,
): Record<string, number | string | null> {
  const { tau, tail, quantile, residuals, second } = level;
  const sign = tail === 'lower' ? 1 : -1;
  const quantiles = multiply(x, quantile);
  const shortfalls = multiply(x, second.coefficients);
  const tailRows = residuals.filter((residual) => sign * residual < 0).length;
  const inside = zeroSmall(difference(shortfalls, quantiles)).filter((gap) => sign * gap > 0).length;
  if (inside > 0)
    warnings.add(
      'crossing',
      `At % the shortfall lies on the wrong side of the quantile in ${counted(inside, 'row')}. Simplify the formula.`,
      tau,
    );
  if (tailRows < TAIL_ROWS_FOR_COEFFICIENT * x.cols) {
    const need = `${TAIL_ROWS_FOR_COEFFICIENT * x.cols} are needed. Use a level nearer 0.5, or fewer terms.`;
    warnings.add(
      'unreliable-inference',
      `At % the shortfall rests on ${counted(tailRows, 'row')} in the tail, where ${need}`,
      tau,
    );
  }
  const hasLoss = shortfalls.every((shortfall) => sign * shortfall < 0);
  const fz0 = hasLoss ? shortfallLoss(y, quantiles, shortfalls, tau, tail) : null;
  return { tau, tail, tailRows, fz0, ...(second.threshold !== undefined && { threshold: second.threshold }) };
}

function predictShortfall(
  { schema, tau, quantiles, shortfalls }: ShortfallState,
  data: Frame,
  context: Context,
): PredictionResult {
  const { x, rows } = context.code(data, schema);
  const nothing = zeros(x.rows, x.cols);
  const names = tau.map((level) => `shortfall${level}`);
  return {
    tau,
    rows,
    quantiles: quantiles.map((b) => multiply(x, b)),
    columns: Object.fromEntries(names.map((name, k) => [name, multiply(x, shortfalls[k])])),
    columnLevels: Object.fromEntries(names.map((name, k) => [name, tau[k]])),
    gradients() {
      const ofShortfall = sideBySide([x, nothing]);
      const ofQuantile = sideBySide([nothing, x]);
      return Object.fromEntries(
        tau.flatMap((level, k) => [
          [names[k], ofShortfall],
          [`q${level}`, ofQuantile],
        ]),
      );
    },
  };
}

export const shortfallModel = defineModel({
  name: 'shortfall',
  description: 'Expected shortfall regression: the mean of the tail beyond a quantile.',
  capabilities: ['quantiles', 'check-loss', 'scale-equivariant', 'shift-equivariant', 'design-equivariant'],
  options: shortfallOptions,
  mainOptions: ['tail'],
  conditions: {
    cluster: { inference: ['sandwich'] },
    time: { inference: ['sandwich'] },
    maxLag: { inference: ['sandwich'] },
  },

  async fit(data, options, context) {
    const { formula, tau, cluster, time, inference } = options;
    const design = context.design(data, { formula, cluster, columns: time === undefined ? [] : [time] });
    const { schema, y, names } = design;
    const solutions = await context.runtime.solve(
      { x: design.x, y, tau },
      { duals: false, signal: context.settings.signal },
    );
    const { z: x, back } = whiten(design.x);
    const quantiles = solutions.map((solution) => requireSolved(solution).coefficients);
    const levels = tau.map((level, k) =>
      fitLevel(x, y, multiplyTransposed(x, multiply(design.x, quantiles[k])), level, options),
    );
    const shortfalls = levels.map(({ second }) => multiply(back, second.coefficients));
    const warnings = new LevelWarnings();
    const statistics = levels.map((level) => statisticsOf(design, x, level, warnings));
    warnings.flush(context.warn);
    const terms = [...names, ...names.map((name) => `quantile:${name}`)];
    const parameters = tau.map((level, k) => ({ tau: level, terms, estimates: joined([shortfalls[k], quantiles[k]]) }));
    const infer = (): Uncertainty => {
      const dependence = readDependence(data, design, { ...options, lonelyPsu: 'refuse' }, context);
      const influences = levels.map((level) => influenceOf(x, back, level));
      return { ...uncertaintyOf(influences, dependence, context), parameters };
    };
    const rowsOf = (estimates: readonly Float64Array[]): Coefficient[] =>
      planeRows({ schema, tau, coefficients: estimates });
    const state: ShortfallState = { schema, tau, quantiles, shortfalls };
    return {
      coefficients: rowsOf(shortfalls),
      statistics,
      tables: { quantiles: Frame.from(rowsOf(quantiles)) },
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
      uncertainty: inference === 'none' ? undefined : infer(),
      robustTo: ['extreme-levels'],
    };
  },

  predict: (state: ShortfallState, data, _options, context) => predictShortfall(state, data, context),
  views: (fit, data, context) => ({
    charts: {
      ...curvesChart(fit, data, 'Quantiles and shortfalls', context),
      coefficients: () => coefficientChart(fit.coefficients, { title: 'Shortfall coefficients' }),
    },
  }),
});

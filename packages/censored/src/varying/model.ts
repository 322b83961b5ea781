import { counted, defineModel, listSome, refuseOption, TaulineError } from '@tauline/core';
import type { RunContext, Warn } from '@tauline/core';
import { follow, tablesOf } from '@tauline/core/internal';
import { sortedQuantile } from '@tauline/numeric';
import { ascending, distinct } from '@tauline/numeric/internal';
import { runBootstrap } from '@tauline/resample/internal';
import { evaluate, evenPoints, tabulate, traceCurve, type Point, type Smoothing } from './curve';
import { curveUncertainty, drawnPoints, termAt, varyingDraws } from './inference';
import { conditions, schemas, type Options } from './options';
import { predict, predictOptions, type VaryingState } from './predict';
import { prepareVarying } from './prepare';
import { bandwidthChart, curveChart, report, type Fitted } from './report';
import { optimalShares, tuneBandwidths } from './tuning';
import type { Loss } from './window';

/** About what one curve costs for each event and term, and how many curves the choice of a bandwidth is worth. */
const SECONDS_A_CELL = 2e-7;
const TUNING_FITS = 130;

async function fitCurves(
  smoothing: Smoothing,
  points: readonly number[],
  options: Options,
  context: RunContext,
): Promise<{ fits: Fitted[]; scores: object[] }> {
  const { bandwidth: given, levelWeights } = options;
  const { x, y, u } = smoothing.events;
  const tunedAt = (tau = 0.5): number => (given === 'cv' ? 0.5 : tau);
  const hasOthers = options.composite || options.leastSquares;
  const tunedLevels = [...new Set([...options.tau, ...(hasOthers ? [0.5] : [])].map(tunedAt))];
  const tuned =
    typeof given === 'number' ? undefined : await tuneBandwidths(smoothing, tunedLevels, options.folds ?? 5, context);
  const fit = async (name: string, loss: Loss, tau?: number): Promise<Fitted> => {
    const bandwidth = tuned?.get(tunedAt(tau))?.bandwidth ?? Number(given);
    const curve = await follow(traceCurve(smoothing, loss, bandwidth, points, context.runtime), context);
    return { name, tau, loss, bandwidth, curve };
  };

  const fits: Fitted[] = [];
  for (const tau of options.tau) fits.push(await fit(String(tau), { levels: [tau], shares: [1] }, tau));
  if (options.composite) {
    const listed = Array.isArray(levelWeights) ? levelWeights : undefined;
    const count = options.compositeLevels ?? listed?.length ?? 9;
    const levels = Array.from({ length: count }, (_, k) => (k + 1) / (count + 1));
    let composite = await fit('composite', { levels, shares: listed ?? levels.map(() => 1) });
    if (levelWeights === 'optimal') {
      const residuals = evaluate(points, tabulate(composite.curve, x.cols), x, u).map((fitted, i) => y[i] - fitted);
      composite = await fit('composite', { levels, shares: optimalShares(levels, residuals, smoothing.omega) });
    }
    fits.push(composite);
  }
  if (options.leastSquares) fits.push(await fit('leastSquares', { levels: [], shares: [] }));
  return { fits, scores: [...(tuned?.values() ?? [])].flatMap(({ scores }) => scores) };
}

function warnOfWindows(
  fits: readonly Fitted[],
  points: readonly number[],
  { modifier, widen }: Options,
  warn: Warn,
): void {
  const where = (test: (point: Point, fit: Fitted) => unknown): string | undefined => {
    const found = points.filter((_, k) => fits.some((fit) => test(fit.curve[k], fit)));
    const shown = found.map((point) => Number(point.toPrecision(6)));
    return found.length > 0 ? `${counted(found.length, 'point')} ("${modifier}" = ${listSome(shown, 4)})` : undefined;
  };
  const fault = fits.flatMap(({ curve }) => curve).find((point) => point.fault)?.fault;
  if (fault) {
    const cure = widen ? 'Use fewer terms' : 'Raise "bandwidth", set "widen", or use fewer terms';
    const message = `The window has no fit at ${where((point) => point.fault)}; in the first, ${fault}. ${cure}.`;
    if (fits.every(({ curve }) => curve.every((point) => point.fault))) throw new TaulineError('empty-window', message);
    warn('empty-window', message);
  }
  const widened = where((point, { bandwidth }) => point.fit && point.bandwidth > bandwidth);
  if (widened) warn('widened-window', `The window was widened at ${widened}, until its events determined the fit.`);
  const stuck = where(({ fit }) => fit?.converged === false);
  if (stuck)
    warn(
      'not-converged',
      `The iteration had not settled at ${stuck}. Raise "maxIterations", or use the solver "auto".`,
    );
}

export const varyingModel = defineModel({
  name: 'varying-coefficient',
  description: 'Censored quantile regression whose coefficients change smoothly with one modifier, such as age.',
  capabilities: ['quantiles'],
  options: schemas,
  predictOptions,
  mainOptions: ['bandwidth', 'at', 'censoring'],
  conditions,

  async fit(data, options, context) {
    const { tau, modifier, level, replicates } = options;
    const { design, u, label, weightShare, ...shared } = prepareVarying(data, options, context);
    const { schema } = design;
    const quartiles = [0.25, 0.5, 0.75].map((share) => sortedQuantile(u, share, 1));
    const at = ascending(options.at ?? (context.held as number[] | undefined) ?? quartiles);
    if (at.some((point) => point < u[0] || point > u[u.length - 1]))
      refuseOption('at', `must lie in the range of "${modifier}", ${u[0]} to ${u[u.length - 1]}`);
    const points = ascending([...evenPoints(distinct(u), options.curvePoints), ...at]);
    const tuningFits = typeof options.bandwidth === 'string' ? TUNING_FITS : 0;
    const fitsMade = tuningFits + (options.inference === 'none' ? 1 : replicates);
    const seconds =
      SECONDS_A_CELL * shared.rows.length * design.x.cols * fitsMade * (tau.length + (options.composite ? 9 : 0));
    context.expectSeconds(seconds, 'Give a "bandwidth", lower "replicates", or set "inference" to "none".');
    const { fits, scores } = await fitCurves(shared.smoothing, points, options, context);
    warnOfWindows(fits, points, options, context.warn);
    const sampling = { rows: u.length, weights: shared.sample.weights, scheme: 'multiplier', replicates } as const;
    const fitted = fits.map((fit) => ({ ...fit, drawn: drawnPoints(fit.curve, points, at, shared.rows.length) }));
    const perturbation = { ...shared, points, curves: fitted };
    const draws = options.inference === 'none' ? [] : await runBootstrap(context, varyingDraws, perturbation, sampling);
    const central = [0.05, 0.95].map((share) => sortedQuantile(u, share));
    const { coefficients, tables } = report(fits, draws, { schema, points, at, central, level });
    const curves = fits.map(({ name, curve }) => ({ name, ...tabulate(curve, design.x.cols) }));
    const state: VaryingState = { schema, tau, modifier, label, points, curves };
    return {
      coefficients,
      statistics: tau.map((each, k) => ({
        tau: each,
        bandwidth: fits[k].bandwidth,
        events: shared.rows.length,
        weightShare,
        points: points.length,
        ...(draws.length > 0 && { drawnPoints: fitted[k].drawn.length }),
        emptyWindows: fits[k].curve.filter(({ fault }) => fault).length,
      })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: { ...tables, ...tablesOf({ bandwidths: scores }) },
      state,
      uncertainty: options.inference === 'none' ? undefined : curveUncertainty(state, draws, context.warn),
    };
  },

  predict,

  // The points of the coefficient table, which would otherwise be each refit's own quartiles.
  hold: ({ state, coefficients }) =>
    state.points.filter((point) => coefficients.some(({ term }) => term.endsWith(termAt('', point)))),

  views: ({ state, tables }) => ({
    charts: {
      coefficients: () => curveChart(tables.curves, state.label, state.modifier),
      ...(tables.bandwidths && { bandwidth: () => bandwidthChart(tables.bandwidths) }),
    },
  }),
});

import { coefficientRows } from '@tauline/core';
import type { Coefficient, Design, FitResult, Frame, RunContext, Schema, Statistics, Uncertainty } from '@tauline/core';
import { NO_SUMMARY } from '@tauline/core/internal';
import { indicatorSets } from '@tauline/inference/internal';
import { runChains } from '@tauline/likelihood';
import { chainUncertainty, levelNames, mapDraws, summariseTraces } from '@tauline/likelihood/internal';
import { dot, identity, maxAbs, mean, multiply, quantile, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, difference, joined, rowsOf } from '@tauline/numeric/internal';
import { gapTable, levelStatistics, shareBelow } from '@tauline/resample/internal';
import { domainTable, scaled, unscaled, type Domain } from '../domain';
import { estimate, penalised, type Plan } from './estimate';
import { bootstrapUncertainty, chooseInference, separateUncertainty } from './inference';
import type { PlaneOptions } from './options';
import { worstCorner, type Order } from './order';
import { sampleQuasiPosterior } from './quasi-posterior';
import { chooseDomain } from './region';
import { plainSample, type Planes } from './sample';
import { chooseLambda } from './smoothness';
import { chooseSpline, splineBasis, type Spline } from './spline';

export interface PlaneState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly domain: Domain;
  /** The coefficients of the scaled covariates, or of the splines. */
  readonly planes: Planes;
  readonly spline?: Spline;
  readonly lags?: number;
  /** The chains of a sampler, whose draws are the fit's uncertainty. */
  readonly chainCount?: number;
}

interface Estimated {
  readonly planes: Planes;
  readonly uncertainty?: Uncertainty;
  describe?(level: number, column: number): Partial<Coefficient>;
  statistics?(level: number): Statistics;
  readonly chainCount?: number;
}

function makePlan({ y, weights, schema, names }: Design, z: DenseMatrix, domain: Domain, options: PlaneOptions): Plan {
  const { method, tau, levelWeights, gap = 0, startLevel = 0.5, averaged = false, spline } = options;
  const distances = tau.map((level) => Math.abs(level - startLevel));
  const factors = indicatorSets(schema).filter((columns) => columns.every((j) => !options.box?.[names[j]]));
  return {
    method,
    tau,
    levelWeights,
    averaged,
    sample: plainSample(z, y, weights),
    order: { gap, factors, points: spline || domain.kind === 'orthant' ? identity(z.cols) : domain.points },
    start: distances.findIndex((distance) => distance <= Math.min(...distances) + 1e-12),
    degree: options.degree ?? Math.min(5, tau.length - 1),
  };
}

async function quasiPosteriorMean(
  { sample, tau }: Plan,
  optimum: Planes,
  domain: Domain,
  options: PlaneOptions,
  context: RunContext,
): Promise<Estimated> {
  const { sampler = 'adaptive', priorScale = 25, priorDf, level } = options;
  const target = { sample, tau, priorScale, priorDf, units: Float64Array.of(1, ...domain.span.map(Math.abs)) };
  const runs = await runChains(options, context, (schedule, random) =>
    sampleQuasiPosterior(target, optimum, sampler, schedule, random),
  );
  const { cols } = sample.z;
  const planesOf = (draw: Float64Array): Planes => columnsOf({ rows: cols, cols: tau.length, data: draw });
  const chains = runs.map(({ draws }) =>
    mapDraws(draws, (draw) => joined(planesOf(draw).map((plane) => unscaled(domain, plane)))),
  );
  const traces = { names: levelNames(tau, ['(Intercept)', ...domain.names]), chains };
  const { summaries, worst } = summariseTraces(traces, level, context);
  const pooled = runs.flatMap(({ draws }) => rowsOf(draws).map(planesOf));
  return {
    planes: optimum.map((plane, k) => plane.map((_, j) => mean(pooled.map((planes) => planes[k][j])))),
    uncertainty: chainUncertainty(chains, tau.length),
    chainCount: chains.length,
    describe: (k, j) => summaries[k * cols + j],
    statistics(k) {
      const shares = pooled.map((planes) => shareBelow(sample.y, multiply(sample.z, planes[k]), sample.weights));
      const [shareBelowLower, shareBelowUpper] = [-level, level].map((side) => quantile(shares, (1 + side) / 2));
      return { shareBelowLower, shareBelowUpper, acceptance: mean(runs.map((run) => run.acceptance)), ...worst };
    },
  };
}

/** The least distance between two planes over the unit box, or 0 if that is rounding error. */
function cornerGap(lower: Float64Array, upper: Float64Array, order: Order): number {
  const gamma = difference(upper, lower);
  const gap = dot(worstCorner(gamma, order), gamma);
  return Math.abs(gap) < 1e-11 * maxAbs(lower) ? 0 : gap;
}

export async function fitPlanes(
  data: Frame,
  options: PlaneOptions,
  context: RunContext,
  columns?: string[],
): Promise<FitResult<PlaneState>> {
  const { formula, weights, tau } = options;
  const design = context.design(data, { formula, weights, columns });
  const { schema, rowsUsed, rowsDropped } = design;
  const inference = chooseInference(options, context);
  // A spline's coefficients mean the same in a bootstrap's refits only if its knots stay where they were.
  const held = context.held as Pick<PlaneState, 'domain' | 'spline'> | undefined;
  const domain = held?.domain ?? chooseDomain(design, options, context);
  const covariates = scaled(domain, design.x);
  const { spline, penalty } = options.spline
    ? chooseSpline(options.spline, covariates, options.segments, options.differences ?? 2, held?.spline)
    : {};
  const z = spline ? splineBasis(spline, covariates) : covariates;
  let plan = makePlan(design, z, domain, options);
  const { lambda, tuning } = penalty ? await chooseLambda(plan, penalty, options, context) : {};
  if (penalty && lambda) plan = penalised(plan, penalty, lambda);
  await context.checkpoint();

  const report = (plane: Float64Array): Float64Array => (spline ? plane : unscaled(domain, plane));
  const optimum = estimate(context.runtime, plan);
  if (options.method === 'he' && tau.length > 1 && optimum[0].every((value, j) => value === optimum[tau.length - 1][j]))
    context.warn(
      'no-spread',
      'All levels have the same plane, as too many rows lie on the median. Try the method "bondell".',
    );
  let found: Estimated = { planes: optimum };
  if (options.sampler) found = await quasiPosteriorMean(plan, optimum, domain, options, context);
  else if (inference === 'bootstrap')
    found = { ...found, uncertainty: await bootstrapUncertainty(plan, optimum, report, options, context) };
  else if (inference !== 'none') {
    const uncertainty = await separateUncertainty(data, options, inference, context);
    found = { ...found, uncertainty, describe: uncertainty ? undefined : () => NO_SUMMARY };
  }
  const { planes, uncertainty, describe, statistics, chainCount } = found;
  const terms = spline
    ? { names: Array.from(planes[0], (_, j) => `spline[${j + 1}]`), kept: [...planes[0].keys()] }
    : schema;
  const rows = planes
    .map(report)
    .flatMap((plane, k) => coefficientRows(terms, tau[k], (j) => ({ estimate: plane[j], ...describe?.(k, j) })));
  const fitted = planes.map((plane) => multiply(z, plane));
  const corner = (k: number): object => (spline ? {} : { cornerGap: cornerGap(planes[k], planes[k + 1], plan.order) });
  return {
    coefficients: rows,
    uncertainty,
    settled: { inference },
    statistics: levelStatistics(tau, design.y, fitted, design.weights).map((row, k) => ({
      ...row,
      domain: domain.kind,
      ...(spline && { lambda }),
      ...statistics?.(k),
    })),
    rowsUsed,
    rowsDropped,
    tables: { ...domainTable(domain), ...gapTable(tau, fitted, corner), ...(tuning && { tuning }) },
    state: { schema, tau, domain, planes, spline, chainCount },
  };
}

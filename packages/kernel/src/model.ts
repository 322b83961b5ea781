import { defineModel, refuseOption, warnOfCrossing } from '@tauline/core';
import type { DenseMatrix, RunContext, Statistics } from '@tauline/core';
import { flag } from '@tauline/core/internal';
import { sum } from '@tauline/numeric';
import { atomsAt } from './atoms';
import { prepare } from './coding';
import { affordable, isQuadratic, openEngine, SECONDS_PER_ENTRY } from './engine/open';
import type { Curve, Engine, Sample } from './engine/problem';
import { ON_CURVE, spreadOf } from './engine/ridge';
import { evaluate, withoutFree, type Expansion } from './expansion';
import { hasBandwidth, type KernelFunction } from './kernels';
import { conditions, options } from './options';
import { constraintPoints, violations } from './restrictions';
import { searchFor } from './search';
import { compact, freeCoefficients, kernelAgain, partsOf, predictCurves, warnIfInexact, withUnsaved } from './state';
import type { State } from './state';
import { hasChoice, planAt, tune, type Candidate, type Search } from './tuning';
import { views } from './views';

const LEVEL_BISECTIONS = 12;
const LOW_RANK_ADVICE = 'A "rank" such as 200 is quicker.';

/** The weight of the rows on each side of a curve. */
function countSides({ y, weights }: Sample, { fitted }: Curve): { below: number; on: number; above: number } {
  const reach = ON_CURVE * spreadOf(y);
  const counts = { below: 0, on: 0, above: 0 };
  y.forEach((value, i) => {
    if (value < fitted[i] - reach) counts.below += weights[i];
    else if (value > fitted[i] + reach) counts.above += weights[i];
    else counts.on += weights[i];
  });
  return counts;
}

/**
 * Bisects for the level nearest τ at which the rows on and beyond the curve are no more than its tail's share
 * (Takeuchi, Le, Sears and Smola 2006). There is none if too many rows lie on every curve.
 */
async function correctedLevel(engine: Engine, sample: Sample, tau: number, cost: number): Promise<number | undefined> {
  const covers = async (level: number): Promise<boolean> => {
    const { below, on, above } = countSides(sample, (await engine.fit([level], cost))[0]);
    return on + (tau < 0.5 ? below : above) <= (Math.min(tau, 1 - tau) + 1e-12) * sum(sample.weights);
  };
  if (tau === 0.5 || (await covers(tau))) return tau;
  let inner = tau;
  let outer = Math.round(tau);
  for (let step = 0; step < LEVEL_BISECTIONS; step++) {
    const middle = (inner + outer) / 2;
    if (await covers(middle)) outer = middle;
    else inner = middle;
  }
  return Number.isInteger(outer) ? undefined : outer;
}

/** The levels, in runs of neighbours that have the same candidate and so can share an engine. */
function runsOf(tau: readonly number[], chosen: readonly Candidate[]): { candidate: Candidate; levels: number[] }[] {
  const runs: { candidate: Candidate; levels: number[] }[] = [];
  chosen.forEach((candidate, l) => {
    if (candidate === chosen[l - 1]) runs[runs.length - 1].levels.push(tau[l]);
    else runs.push({ candidate, levels: [tau[l]] });
  });
  return runs;
}

interface FittedRun {
  readonly part: Expansion;
  readonly curves: Curve[];
  readonly statistics: Statistics[];
}

async function fitRun(
  { sample, plan, automatic }: Search,
  { candidate, levels }: { candidate: Candidate; levels: readonly number[] },
  corrects: boolean,
  context: RunContext,
): Promise<FittedRun> {
  const { cost, bandwidth, gamma } = candidate;
  const own = automatic ? affordable(sample, planAt(plan, candidate)) : planAt(plan, candidate);
  if (isQuadratic(own))
    context.expectSeconds(SECONDS_PER_ENTRY * sample.y.length ** 2 * levels.length, LOW_RANK_ADVICE);
  const engine = openEngine(sample, own, levels.length, context);
  try {
    const fittedLevels: number[] = [];
    for (const level of levels) {
      const corrected = corrects ? await correctedLevel(engine, sample, level, cost) : level;
      if (!corrected)
        context.warn('level-not-corrected', `Too many rows lie on the curve to correct the level ${level}. Lower "C".`);
      fittedLevels.push(corrected ?? level);
    }
    const curves = await engine.fit(fittedLevels, cost);
    for (const curve of curves) warnIfInexact(curve, engine.omitted, context.warn);
    const statistics = curves.map((curve, l) => ({
      tau: levels[l],
      ...(corrects && { fittedLevel: fittedLevels[l] }),
      objective: curve.objective,
      gap: curve.gap,
      C: cost,
      lambda: 1 / (cost * sum(sample.weights)),
      ...(hasBandwidth(plan.kernel) && { bandwidth }),
      ...(gamma !== undefined && { gamma }),
      ...countSides(sample, curve),
      centres: curve.coefficients.filter((value) => value !== 0).length,
      ...(own.rank && { traceOmitted: engine.omitted }),
      solver: engine.solver,
      iterations: curve.iterations,
    }));
    return { part: compact({ ...own, centres: engine.centres, curves }), curves, statistics };
  } finally {
    engine.close();
  }
}

/** The part of each term of an additive fit, in columns such as `age@0.5`. */
function componentColumns(state: State, x: DenseMatrix, call?: KernelFunction): Record<string, Float64Array> {
  const { schema, response } = state.coding;
  const parts = partsOf(state, call);
  const columns = parts[0].kernel.groups.flatMap((group) => {
    const term = schema.terms.find(({ start, count }) => group.every((j) => j + 1 >= start && j + 1 < start + count));
    if (!term) refuseOption('components', 'needs a fit with "additive"');
    return parts
      .flatMap((part) => evaluate(withoutFree({ ...part, kernel: { ...part.kernel, groups: [group] } }), atomsAt(x)))
      .map((values, l) => [`${term.label}@${state.tau[l]}`, values.map((value) => value * response.scale)] as const);
  });
  return Object.fromEntries(columns);
}

export const kernelModel = defineModel({
  name: 'kernel',
  description: 'Smooth quantile curves in a reproducing kernel Hilbert space: single, shape-constrained or joint.',
  capabilities: ['quantiles'],
  options,
  mainOptions: ['C', 'bandwidth', 'noncrossing', 'increasing'],
  conditions,
  predictOptions: {
    kernel: kernelAgain,
    components: flag(false).help('Add the part of each term of an additive fit.'),
  },

  async fit(data, asked, context) {
    const given = { ...asked, noncrossing: asked.noncrossing || asked.method === 'liu-wu' };
    const prepared = prepare(data, given, context);
    const { design, coding } = prepared;
    const points = constraintPoints(given, prepared, context);
    const search = searchFor(given, prepared, points, context);
    const { tau, plan } = search;
    const settings = { folds: given.folds, cluster: design.cluster, scale: coding.response.scale };
    const { chosen, table } = await tune(search, settings, context);

    const runs: FittedRun[] = [];
    for (const run of runsOf(tau, chosen)) runs.push(await fitRun(search, run, given.correctLevel, context));
    const curves = runs.flatMap((run) => run.curves);
    const parts = runs.map(({ part }) => part);
    const duals = curves.map(({ dual }) => dual);
    const state = withUnsaved({ coding, tau, parts }, { call: plan.kernel.call, duals });
    return {
      coefficients: tau.flatMap((level, l) => freeCoefficients(prepared, level, curves[l].free)),
      statistics: runs.flatMap(({ statistics }) => statistics),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: {
        ...(table && { tuning: table }),
        ...(points && { constraints: violations(given, prepared, points, partsOf(state), context.random()) }),
      },
      state,
      settled: { C: hasChoice(search) ? 'a list' : given.C },
    };
  },

  predict(state, data, { kernel, components }, context) {
    const { tau } = state;
    const { x, rows, quantiles } = predictCurves(state, data, kernel, context);
    const cure = 'Predict with "sort", or fit with "noncrossing" and these rows as "constraintPoints".';
    warnOfCrossing(tau, quantiles, rows, context.warn, cure);
    return { tau, rows, quantiles, ...(components && { columns: componentColumns(state, x, kernel) }) };
  },

  views,
});

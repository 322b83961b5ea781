import { defineModel, described, warnOfCrossing, type Statistics } from '@tauline/core';
import { sum } from '@tauline/numeric';
import * as v from 'valibot';
import { atomsAt } from './atoms';
import { prepare } from './coding';
import { openEngine } from './engine/open';
import { isJoint, type Curve, type Engine, type Sample } from './engine/problem';
import { spreadOf } from './engine/ridge';
import { evaluate, type Expansion } from './expansion';
import { hasBandwidth } from './kernels';
import { options, refuse } from './options';
import { constraintPoints, violations } from './restrictions';
import { searchFor } from './search';
import { compact, freeCoefficients, kernelAgain, partsOf, predictCurves, warnIfInexact, withUnsaved } from './state';
import { planAt, tune } from './tuning';
import { views } from './views';

/** The weight of the rows on each side of a curve. */
function countSides({ y, weights }: Sample, { fitted }: Curve): { below: number; on: number; above: number } {
  const reach = 1e-6 * spreadOf(y);
  const counts = { below: 0, on: 0, above: 0 };
  y.forEach(
    (value, i) =>
      (counts[value < fitted[i] - reach ? 'below' : value > fitted[i] + reach ? 'above' : 'on'] += weights[i]),
  );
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
  let [inner, outer] = [tau, Math.round(tau)];
  for (let step = 0; step < 12; step++) {
    const middle = (inner + outer) / 2;
    if (await covers(middle)) outer = middle;
    else inner = middle;
  }
  return Number.isInteger(outer) ? undefined : outer;
}

export const kernelModel = defineModel({
  name: 'kernel',
  description: 'Smooth quantile curves in a reproducing kernel Hilbert space: single, shape-constrained or joint.',
  capabilities: ['quantiles'],
  options,
  predictOptions: {
    kernel: kernelAgain,
    components: described(v.optional(v.boolean(), false), 'Add the part of each term of an additive fit.'),
  },

  async fit(data, given, context) {
    const prepared = prepare(data, given, context);
    const { design, sample, coding } = prepared;
    const points = constraintPoints(given, prepared, context);
    const search = searchFor(given, prepared, points, context);
    const { tau, plan } = search;
    const settings = {
      folds: given.folds,
      cluster: design.cluster,
      pool: given.pool || isJoint(plan),
      scale: coding.response.scale,
    };
    const { chosen, table } = await tune(search, settings, context);

    const [parts, curves, statistics]: [Expansion[], Curve[], Statistics[]] = [[], [], []];
    while (curves.length < tau.length) {
      const candidate = chosen[curves.length];
      const { cost, bandwidth, gamma } = candidate;
      const end = chosen.findIndex((other, l) => l > curves.length && other !== candidate);
      const levels = tau.slice(curves.length, end < 0 ? undefined : end);
      const own = planAt(plan, candidate);
      const engine = openEngine(sample, own, levels.length, context);
      try {
        const used = [...levels];
        for (const [l, level] of given.correctLevel ? levels.entries() : []) {
          const corrected = await correctedLevel(engine, sample, level, cost);
          if (!corrected)
            context.warn(
              'level-not-corrected',
              `Too many rows lie on the curve to correct the level ${level}. Lower "C".`,
            );
          used[l] = corrected ?? level;
        }
        const fitted = await engine.fit(used, cost);
        parts.push(compact({ ...own, centres: engine.centres, curves: fitted }));
        curves.push(...fitted);
        fitted.forEach((curve, l) => {
          warnIfInexact(curve, engine.omitted, context.warn);
          statistics.push({
            tau: levels[l],
            ...(given.correctLevel && { fittedLevel: used[l] }),
            objective: curve.objective,
            gap: curve.gap,
            C: cost,
            lambda: 1 / (cost * sum(sample.weights)),
            ...(hasBandwidth(plan.kernel) && { bandwidth }),
            ...(gamma !== undefined && { gamma }),
            ...countSides(sample, curve),
            centres: curve.coefficients.filter((value) => value !== 0).length,
            ...(given.rank && { traceOmitted: engine.omitted }),
            solver: engine.solver,
            iterations: curve.iterations,
          });
        });
      } finally {
        engine.close();
      }
    }
    const state = withUnsaved(
      { coding, tau, parts },
      { call: plan.kernel.call, duals: curves.map(({ dual }) => dual) },
    );
    return {
      coefficients: tau.flatMap((level, l) => freeCoefficients(prepared, level, curves[l].free)),
      statistics,
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: {
        ...(table && { tuning: table }),
        ...(points && { constraints: violations(given, prepared, points, partsOf(state), context.random()) }),
      },
      state,
    };
  },

  predict(state, data, { kernel, components }, context) {
    const { tau, coding } = state;
    const { x, rows, quantiles } = predictCurves(state, data, kernel, context);
    warnOfCrossing(tau, quantiles, rows, (code, message) =>
      context.warn(
        code,
        message.replace(/fit the model "noncrossing"/, 'fit with "noncrossing" and these rows as "constraintPoints"'),
      ),
    );
    if (!components) return { tau, rows, quantiles };
    const parts = partsOf(state, kernel);
    const columns = parts[0].kernel.groups.flatMap((group) => {
      const term = coding.schema.terms.find(({ start, count }) =>
        group.every((j) => j + 1 >= start && j + 1 < start + count),
      );
      if (!term) refuse('Only a fit with "additive" has components.');
      return parts
        .map((part) => ({
          ...part,
          kernel: { ...part.kernel, groups: [group] },
          curves: part.curves.map((curve) => ({ ...curve, free: curve.free.map(() => 0) })),
        }))
        .flatMap((part) => evaluate(part, atomsAt(x)))
        .map((values, l) => [`${term.label}@${tau[l]}`, values.map((value) => value * coding.response.scale)] as const);
    });
    return { tau, rows, quantiles, columns: Object.fromEntries(columns) };
  },

  views,
});

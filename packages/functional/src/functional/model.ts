// Q(τ) = uᵢ + α(t) + ∫β(s, t)·X(s) ds, the quantile regression on curves of Battagliola (2021).
import { defineModel, quoteName } from '@tauline/core';
import { mean, zeros } from '@tauline/numeric';
import { columnsOf } from '../arrays';
import { meanCurve } from '../curves/components';
import { quantileCurves } from '../curves/smoother';
import { checkOptions, describer, fitRead } from '../regression/fit';
import { predictOptions } from '../regression/options';
import { predictWith } from '../regression/predict';
import type { Read } from '../regression/read';
import { profileTable } from '../regression/targets';
import { numbersOf } from '../terms/arguments';
import { chooseCount, compareEffects } from './choose';
import { checkCurveOptions, curves, options } from './options';
import { baseOf, effectAt, targetProfiles, type FunctionalState } from './profiles';
import { functionalCoder, readAll } from './read';
import { curveBlock, curveColumns, learnTerm, type CurveTerm, type Varies } from './term';
import { functionalViews } from './views';

/** The intercept for curves of 0, averaged over the times. Eigenfunctions' scores are centred, so it is not the first coefficient. */
function trueIntercept({ blocks }: Read, terms: readonly CurveTerm[], at: Float64Array): Float64Array {
  const before = blocks.flatMap(({ x }) => columnsOf(x)).map((_, j) => Number(j === 0));
  const atZero = terms.flatMap((term) =>
    columnsOf(curveColumns(term, zeros(term.centre.length, Math.max(1, at.length)), at)),
  );
  return Float64Array.from([...before, ...atZero.map((own) => mean(own))]);
}

export const functionalModel = defineModel({
  name: 'functional',
  description: 'Quantile regression on curves, for clustered data, with effects that may vary over time.',
  capabilities: ['quantiles', 'scale-equivariant'],
  options,
  predictOptions: { curves, ...predictOptions },

  async fit(data, given, context) {
    checkOptions(given);
    checkCurveOptions(given);
    const { time, curveLevels, tau, level } = given;
    const { read, observed } = readAll(data, given, context);
    const at = time === undefined ? new Float64Array() : numbersOf(read.design, quoteName(time));
    const clock = time === undefined ? undefined : { name: time, values: at };
    const termsWith = (count: number, varies?: Varies): CurveTerm[] =>
      observed.map((each) => learnTerm({ ...each, varies: varies ?? each.varies }, clock, count, context.warn));
    const readWith = (terms: readonly CurveTerm[]): Read => ({
      ...read,
      blocks: [...read.blocks, ...terms.map((term, c) => curveBlock(term, observed[c].curves, at))],
    });

    const most = Math.max(...observed.map(({ components }) => components?.shares.length ?? 0));
    const choosing = !given.components && given.criterion !== 'explained';
    const { count, table } = choosing
      ? await chooseCount((k) => readWith(termsWith(k)), most, given, context)
      : { count: most, table: undefined };
    const terms = termsWith(count);
    const comparison =
      given.compare && (await compareEffects((varies) => readWith(termsWith(count, varies)), given, context));
    const fit = await fitRead(readWith(terms), given, context, trueIntercept(read, terms, at));
    const state: FunctionalState = {
      ...fit.state,
      curves: terms,
      time,
      curveLevels,
      typical: observed.map((each) => ({
        mean: meanCurve(each.curves),
        quantiles: quantileCurves(each.curves, curveLevels),
      })),
      base: baseOf(fit.state, read.design.data, time, context),
    };
    const coefficients = tau.flatMap((own, k) => [
      ...fit.coefficients.filter((row) => row.tau === own),
      ...terms
        .filter(({ varies }) => varies === 'none')
        .map((term) => {
          const c = effectAt(state, term, term.smoother.grid.subarray(0, 1), at);
          return { tau: own, term: term.label, ...describer(state.estimates[k], c, level)(0) };
        }),
    ]);
    const targets = time === undefined && profileTable(state, targetProfiles(state));
    return {
      ...fit,
      state,
      coefficients,
      statistics: fit.statistics.map((row) => ({ ...row, ...(most > 0 && { components: count }) })),
      tables: {
        ...fit.tables,
        ...(targets && { targets: targets.select(targets.names.filter((name) => name !== 'x')) }),
        ...(table && { components: table }),
        ...(comparison && { comparison }),
      },
    };
  },

  predict: (state, data, given, context) =>
    predictWith(state, data, given, context, functionalCoder(state, given.curves, context)),

  views: (fit, _data, context) => functionalViews(fit, context),
});

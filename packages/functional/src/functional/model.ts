// Q(τ) = uᵢ + α(t) + ∫β(s, t)·X(s) ds, the quantile regression on curves of Battagliola (2021).
import { defineModel, type Fit, quoteName, type Coefficient, type FitResult } from '@tauline/core';
import { follow } from '@tauline/core/internal';
import { mean, range, zeros } from '@tauline/numeric';
import { columnsOf } from '@tauline/numeric/internal';
import { meanCurve } from '../curves/components';
import { quantileCurves } from '../curves/smoother';
import { checkOptions, describer, fitRead } from '../regression/fit';
import { predictOptions } from '../regression/options';
import { predictWith } from '../regression/predict';
import type { Read } from '../regression/read';
import { uncertaintyOf, withoutUncertainty, type Derived, type WholeState } from '../regression/state';
import { profileTable } from '../regression/targets';
import { numbersOf } from '../terms/arguments';
import { chooseCount, compareEffects } from './choose';
import { checkCurveOptions, conditions, curves, options } from './options';
import { baseOf, effectAt, targetProfiles, type FunctionalState } from './profiles';
import { functionalCoder, readAll, type Held } from './read';
import { curveBlock, curveColumns, learnTerm, type CurveTerm, type Varies } from './term';
import { functionalViews } from './views';

type WholeFunctional = WholeState<FunctionalState>;

/** Eigenfunctions' scores are centred, so the first parameter is then not the intercept. */
function isCentred({ schema, curves: terms }: WholeFunctional): boolean {
  return schema.intercept && terms.some(({ centre }) => centre.some(Boolean));
}

/** The intercept for curves of 0, averaged over the times. */
function trueIntercept({ base, curves: terms }: WholeFunctional, at: Float64Array): Derived {
  const before = range(base.x.cols).map((j) => Number(j === 0));
  const atZero = terms.flatMap((term) =>
    columnsOf(curveColumns(term, zeros(term.centre.length, Math.max(1, at.length)), at)),
  );
  const data = Float64Array.from([...before, ...atZero.map((own) => mean(own))]);
  return { term: '(Intercept)', c: { rows: 1, cols: data.length, data } };
}

/**
 * The intercept, if it is no parameter, and the effects that do not vary.
 * @param at the training times. Without them, an intercept that is averaged over them is left out.
 */
function derivedCoefficients(state: WholeFunctional, at?: Float64Array): Derived[] {
  const times = at ?? new Float64Array();
  const constant = state.curves
    .filter(({ varies }) => varies === 'none')
    .map((term) => ({ term: term.label, c: effectAt(state, term, term.smoother.grid.subarray(0, 1), times) }));
  const lacksTimes = !at && state.curves.some(({ time }) => time);
  return isCentred(state) && !lacksTimes ? [trueIntercept(state, times), ...constant] : constant;
}

/** The parametric rows, with the derived ones in their places or after them. */
function withDerived(rows: readonly Coefficient[], state: WholeFunctional, derived: readonly Derived[]): Coefficient[] {
  return state.tau.flatMap((tau, k) => {
    const byTerm = new Map(rows.filter((row) => row.tau === tau).map((row) => [row.term, row]));
    for (const { term, c } of derived)
      byTerm.set(term, { tau, term, ...describer(state.estimates[k], c, state.level)(0) });
    return [...byTerm.values()];
  });
}

export const functionalModel = defineModel({
  name: 'functional',
  description: 'Quantile regression on curves, for clustered data, with effects that may vary over time.',
  capabilities: ['quantiles', 'scale-equivariant'],
  options,
  predictOptions: { curves, ...predictOptions },
  mainOptions: ['time', 'representation', 'smoothing', 'compareForms'],
  conditions,
  migrations: [withoutUncertainty],
  recoverUncertainty: ({ state }: FitResult<WholeFunctional>) =>
    uncertaintyOf(state, { derived: derivedCoefficients(state), isCentred: isCentred(state) }),
  hold: ({ state }: Fit<FunctionalState>): Held => ({ smooths: state.smooths, curves: state.curves }),

  async fit(data, given, context) {
    checkOptions(given);
    checkCurveOptions(given);
    const { time, curveLevels } = given;
    const held = context.held as Held | undefined;
    const { read, observed } = await follow(readAll(data, given, context, held), context);
    const at = time === undefined ? new Float64Array() : numbersOf(read.design, quoteName(time));
    const clock = time === undefined ? undefined : { name: time, values: at };
    const termsWith = (count: number, varies?: Varies): CurveTerm[] =>
      observed.map((each) => learnTerm({ ...each, varies: varies ?? each.varies }, clock, count, context.warn));
    const readWith = (terms: readonly CurveTerm[]): Read => ({
      ...read,
      blocks: [...read.blocks, ...terms.map((term, c) => curveBlock(term, observed[c].curves, at))],
    });

    const most = Math.max(...observed.map(({ components }) => components?.shares.length ?? 0));
    const choosing = !held && !given.components && given.criterion !== 'explained';
    const { count, table } = choosing
      ? await chooseCount((k) => readWith(termsWith(k)), most, given, context)
      : { count: most, table: undefined };
    const terms = held?.curves ?? termsWith(count);
    const comparison =
      !held &&
      given.compareForms &&
      (await compareEffects((varies) => readWith(termsWith(count, varies)), given, context));
    const fit = await fitRead(readWith(terms), given, context);
    const state: WholeFunctional = {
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
    const derived = derivedCoefficients(state, at);
    const targets = time === undefined && profileTable(state, targetProfiles(state));
    return {
      ...fit,
      state: withoutUncertainty(state) as FunctionalState,
      uncertainty: uncertaintyOf(state, { derived, isCentred: isCentred(state) }),
      coefficients: withDerived(fit.coefficients, state, derived),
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

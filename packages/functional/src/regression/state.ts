// What an additive fit saves, and how its uncertainty is written and read back.
import type { DenseMatrix, DrawUncertainty, Schema, Uncertainty } from '@tauline/core';
import type { RandomSchema } from '@tauline/likelihood/reml';
import { allFinite, fromColumns, product, range, stackRows, takeRows, zeros } from '@tauline/numeric';
import { columnsOf, difference, mapColumns, plus } from '@tauline/numeric/internal';
import type { Smooth } from '../terms/smooth';
import type { JointErrors } from './errors';
import type { Span } from './read';
import type { LevelEstimates, Levels } from './targets';

/** One level's coefficients, with what a bootstrap reports beside its own uncertainty. */
interface SavedLevel {
  readonly coefficients: Float64Array;
  /** L, where LL' is the model-based covariance. */
  readonly modelRoot?: DenseMatrix;
  /** A column for each wild draw: its coefficients less the fit's. */
  readonly wild?: DenseMatrix;
}

export interface AdditiveState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly level: number;
  readonly estimates: readonly SavedLevel[];
  readonly smooths: readonly Smooth[];
  readonly inputs: readonly string[];
  /** The columns of the parametric terms, the smooths and any curves. */
  readonly spans: readonly Span[];
  readonly random: readonly RandomSchema[];
  /** For each level, the estimates of each random intercept or slope. */
  readonly effects: readonly (readonly Float64Array[])[];
}

/** A state with each level's uncertainty inside, as a fit first has it and as format version 1 saved it. */
export type WholeState<State extends AdditiveState = AdditiveState> = Omit<State, 'estimates'> &
  Levels & { readonly joint?: JointErrors };

export function withoutUncertainty({ joint, ...state }: WholeState): AdditiveState {
  const estimates = state.estimates.map(({ coefficients, root, draws }) => ({
    coefficients,
    ...(draws && { modelRoot: root }),
    ...(draws?.wild && { wild: draws.wild }),
  }));
  return { ...state, estimates };
}

/** Those of the design's columns, then such names as `s(x)[1]`. */
function parameterNames({ schema, spans }: WholeState): string[] {
  const all = spans.flatMap(({ label, count }) => range(count).map((j) => `${label}[${j + 1}]`));
  return [...schema.kept.map((position) => schema.names[position]), ...all.slice(schema.kept.length)];
}

/** A row of the coefficient table that is a linear function of the parameters. */
export interface Derived {
  readonly term: string;
  /** One row of weights. */
  readonly c: DenseMatrix;
}

/**
 * The uncertainty of the parameters, followed by any coefficients derived from them.
 * The posterior of each level says nothing of the others, so under it levels cannot be compared.
 * @param isCentred whether the first parameter differs from the intercept that is reported
 */
export function uncertaintyOf(
  state: WholeState,

  { derived = [], isCentred = false }: { readonly derived?: readonly Derived[]; readonly isCentred?: boolean } = {},
): Uncertainty | undefined {
  const { tau, estimates } = state;
  if (!estimates[0].root) return undefined;
  const extend = (matrix: DenseMatrix): DenseMatrix => stackRows(matrix, ...derived.map(({ c }) => product(c, matrix)));
  const terms = [...parameterNames(state), ...derived.map(({ term }) => term)];
  if (isCentred) terms[0] = '(Centred intercept)';
  const parameters = estimates.map(({ coefficients }, k) => ({
    tau: tau[k],
    terms,
    estimates: extend(fromColumns(coefficients.length, [coefficients])).data,
  }));
  if (!estimates[0].draws)
    return {
      method: 'model',
      parameters,
      ...state.joint,
      roots: estimates.map(({ root }) => (root ? extend(root) : null)),
    };
  const draws = estimates.map(({ coefficients, draws: own }) =>
    own ? extend(mapColumns(own.pairs, (change) => plus(coefficients, change))) : null,
  );
  return { method: 'bootstrap', parameters, draws, interval: 'normal' };
}

/** The draws of one level's parameters. Those of `bootstrap()` are in its states, if it kept any. */
function drawsAt(k: number, count: number, { draws, states }: DrawUncertainty): Float64Array[] {
  const own = draws[k];
  const all = states
    ? (states as AdditiveState[]).map(({ estimates }) => estimates[k].coefficients)
    : columnsOf(own ?? zeros(0, 0)).map((draw) => draw.subarray(0, count));
  return all.filter((draw) => draw.length === count && allFinite(draw));
}

/** Each level's coefficients with their uncertainty. */
export function levelsOf({ tau, level, estimates }: AdditiveState, uncertainty: Uncertainty | undefined): Levels {
  const read = ({ coefficients, modelRoot, wild }: SavedLevel, k: number): LevelEstimates => {
    const count = coefficients.length;
    const root = uncertainty && 'roots' in uncertainty && uncertainty.roots[k];
    if (root) return { coefficients, root: takeRows(root, range(count)) };
    if (!uncertainty || !('draws' in uncertainty)) return { coefficients };
    const changes = drawsAt(k, count, uncertainty).map((draw) => difference(draw, coefficients));
    if (changes.length < 2) return { coefficients };
    const draws = { pairs: fromColumns(count, changes), ...(wild && { wild }) };
    return { coefficients, root: modelRoot, draws, interval: uncertainty.interval ?? 'percentile' };
  };
  return { tau, level, estimates: estimates.map(read) };
}

import type { FitResult, LevelParameters, Schema, Uncertainty } from '@tauline/core';
import { chainUncertainty, type Traces } from '@tauline/likelihood/internal';
import type { DenseMatrix } from '@tauline/numeric';
import type { Domain } from '../domain';
import type { Units } from '../standard';
import { alphaUncertainty, type DasGhosalState } from './das-ghosal';
import { columnMeans } from './posterior';
import type { LaplaceState } from './rodrigues-fan';
import type { YangTokdarState } from './yang-tokdar';

export type MethodState = LaplaceState | YangTokdarState | DasGhosalState;

export interface BayesState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly domain: Domain;
  readonly units: Units;
  readonly posterior: MethodState;
  /** Where the chains are the fit's uncertainty, only their number is kept. Other fits keep their traces. */
  readonly chainCount?: number;
  readonly traces?: Traces;
}

/** Whether the method's quantiles are planes, which have coefficients. */
export function hasPlanes(posterior: MethodState): boolean {
  return 'planes' in posterior && posterior.planes !== undefined;
}

export function keptOfTraces(posterior: MethodState, traces: Traces): Pick<BayesState, 'chainCount' | 'traces'> {
  const hasSandwich = 'sandwiches' in posterior && posterior.sandwiches !== undefined;
  return hasPlanes(posterior) && !hasSandwich ? { chainCount: traces.chains.length } : { traces };
}

/**
 * The chains as a fit's uncertainty. Those of the asymmetric Laplace models are drawn level by level.
 * @param isAdjusted the planes of Rodrigues and Fan are not the mean of the draws, so they take only their spread
 */
export function planeUncertainty(
  { chains }: Traces,
  { tau, posterior }: { readonly tau: readonly number[]; readonly posterior: object },
  isAdjusted: boolean,
): Uncertainty {
  const interval = isAdjusted ? 'normal' : 'percentile';
  return { ...chainUncertainty(chains, tau.length), interval, ...('means' in posterior && { levelsApart: true }) };
}

/** Only `das-ghosal` needs this, since planes give their gradients. */
export function withEstimates(state: BayesState, [{ estimates }]: readonly LevelParameters[]): BayesState {
  return { ...state, posterior: { ...state.posterior, alphas: estimates } };
}

/** The state as format version 1 saved it, with all the draws inside. */
interface FirstState extends Omit<BayesState, 'posterior' | 'traces'> {
  readonly traces: Traces;
  readonly posterior:
    LaplaceState | YangTokdarState | (Omit<DasGhosalState, 'alphas'> & { readonly draws: DenseMatrix });
}

export const migrations = [
  ({ traces, posterior: first, ...state }: FirstState): BayesState => {
    const posterior =
      'form' in first ? { intervals: first.intervals, form: first.form, alphas: columnMeans(first.draws) } : first;
    return { ...state, posterior, ...keptOfTraces(posterior, traces) };
  },
];

export function recoverUncertainty({ state, statistics }: FitResult<FirstState>): Uncertainty | undefined {
  const { posterior, traces } = state;
  if ('form' in posterior) return alphaUncertainty([posterior.draws], columnMeans(posterior.draws));
  return hasPlanes(posterior) ? planeUncertainty(traces, state, 'bandwidth' in statistics[0]) : undefined;
}

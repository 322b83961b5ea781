import type { DrawUncertainty, Uncertainty } from '@tauline/core';
import { finish } from '@tauline/core/internal';
import { sequence } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';
import type { Plan } from './plan';
import type { NeuralState } from './predict';
import { takeSample, weighEvents, type Sample } from './sample';
import { train, type Learned } from './train';

/** A row drawn twice stays one row of twice the weight, so it cannot be both trained on and held out. */
export const bootstrapRun = defineBootstrap({
  name: 'neural/bootstrap',
  draw({ sample, plan }: { sample: Sample; plan: Plan }, tools): Learned {
    const weights = tools.weights();
    const drawn = sequence(weights.length).filter((i) => weights[i] > 0);
    const events = weighEvents(takeSample({ ...sample, weights }, drawn));
    const { network, scaling } = finish(train(events, plan, tools.random));
    return { network, scaling };
  },
});

/** A network has no coefficients, so its uncertainty is the drawn networks themselves. */
export function uncertaintyOf(state: NeuralState, networks: readonly Learned[]): DrawUncertainty | undefined {
  if (networks.length < 2) return undefined;
  return { method: 'bootstrap', draws: [], states: networks.map((learned) => ({ ...state, ...learned })) };
}

export function drawnStates(uncertainty: Uncertainty | undefined): readonly NeuralState[] {
  return ((uncertainty && 'draws' in uncertainty && uncertainty.states) || []) as readonly NeuralState[];
}

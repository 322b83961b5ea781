import { counted, defineTask, type RunContext } from '@tauline/core';
import { drawWeights } from '@tauline/resample';
import type { Plan } from './plan';
import { positions, takeSample, weighEvents, type Sample } from './sample';
import { finish, train, type Learned } from './train';
import { attempt } from './tuning';

/** A row drawn twice stays one row of twice the weight, so it cannot be both trained on and held out. */
export const bootstrapRun = defineTask({
  name: 'neural/bootstrap',
  run({ sample, plan }: { sample: Sample; plan: Plan }, _draw: number, { random }): Learned | string {
    const weights = drawWeights('pairs', sample.x.rows, random).map((count, i) => count * sample.weights[i]);
    const drawn = positions(weights.length).filter((i) => weights[i] > 0);
    return attempt(() => {
      const { network, scaling } = finish(train(weighEvents(takeSample({ ...sample, weights }, drawn)), plan, random));
      return { network, scaling };
    });
  },
});

export async function bootstrap(sample: Sample, plan: Plan, count: number, context: RunContext): Promise<Learned[]> {
  const results = await context.map(bootstrapRun, { sample, plan }, [...positions(count)], 'bootstrap');
  const draws = results.filter((result) => typeof result !== 'string');
  const reason = results.find((result) => typeof result === 'string');
  if (reason)
    context.warn('draws-lost', `No network for ${counted(count - draws.length, 'bootstrap draw')}. ${reason}`);
  return draws;
}

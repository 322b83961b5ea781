import { TaulineError, type Frame, type RunContext, type Uncertainty } from '@tauline/core';
import { drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import { bootstrapTask, type Plan } from './estimate';
import { hasSeparateLimit, type PlaneOptions } from './options';
import type { Planes } from './sample';

type Inference = NonNullable<PlaneOptions['inference']>;

export function chooseInference(options: PlaneOptions, { runtime }: RunContext): Inference {
  const hasLinear = runtime.hasModel('linear');
  const { inference = hasSeparateLimit(options) && hasLinear ? 'bounded' : 'none' } = options;
  if (hasLinear || inference === 'none' || inference === 'bootstrap') return inference;
  throw new TaulineError(
    'bad-option',
    `The inference "${inference}" needs the plugin "linear". Add it to the runtime, or use "bootstrap".`,
  );
}

/** That of the separate fits, which have the same normal limit law (Bondell, Reich and Wang 2010). */
export async function separateUncertainty(
  data: Frame,
  { formula, tau, weights }: PlaneOptions,
  inference: Inference,
  context: RunContext,
): Promise<Uncertainty | undefined> {
  const separate = await context.runtime.fit('linear', data, { formula, tau, weights, inference, ...context.settings });
  for (const { code, message } of separate.warnings) if (code.endsWith('inference')) context.warn(code, message);
  return separate.uncertainty && { ...separate.uncertainty, df: undefined };
}

/**
 * The pairs bootstrap.
 * @param report turns a plane into the coefficients that the user sees
 */
export async function bootstrapUncertainty(
  plan: Plan,
  planes: Planes,
  report: (plane: Float64Array) => Float64Array,
  { replicates = 200, tau }: PlaneOptions,
  context: RunContext,
): Promise<Uncertainty> {
  const draws = await runBootstrap(context, bootstrapTask, plan, { rows: plan.sample.dataRows, replicates });
  const reported = draws.map((draw) => draw.map(report));
  return drawUncertainty(reported, { estimates: planes.map(report), tau, interval: 'percentile' }, context.warn);
}

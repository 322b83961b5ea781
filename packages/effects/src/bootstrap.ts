// The bootstrap of these models. Each row or cluster draws an exponential weight, so no draw loses a group or a level.
import { option, type Design, type OptionValues, type RunContext, type Uncertainty } from '@tauline/core';
import { choice } from '@tauline/core/internal';
import { drawUncertainty, runBootstrap, type BootstrapTask } from '@tauline/resample/internal';

export const bootstrapOptions = {
  inference: choice(['bootstrap', 'none'], 'bootstrap').help('How standard errors and intervals are found.'),
  replicates: option.replicates,
  interval: choice(['normal', 'percentile', 'basic', 'quartile'], 'normal').help('How the draws give an interval.'),
  level: option.level,
};

const WHEN_DRAWN = { inference: ['bootstrap'] };
export const bootstrapConditions = { replicates: WHEN_DRAWN, interval: WHEN_DRAWN, level: WHEN_DRAWN };

export type BootstrapOptions = OptionValues<typeof bootstrapOptions> & { readonly tau: readonly number[] };

/** The draws that the options ask for. */
export function drawCount({ inference, replicates }: BootstrapOptions): number {
  return inference === 'none' ? 0 : replicates;
}

/** The design's weights, or 1 for each row. */
export function weightsOf({ weights, rowsUsed }: Design): Float64Array {
  return weights ?? new Float64Array(rowsUsed).fill(1);
}

export function degreesOfFreedom({ cluster }: Design): number | undefined {
  return cluster && cluster.levels.length - 1;
}

/** Runs a task whose draws each give the estimates at every level, and after those any others. */
export async function bootstrapLevels<Shared>(
  task: BootstrapTask<Shared, Float64Array[]>,
  { shared, design, estimates }: { shared: Shared; design: Design; estimates: readonly Float64Array[] },
  { inference, replicates, interval, tau }: BootstrapOptions,
  context: RunContext,
): Promise<{ uncertainty?: Uncertainty; draws?: Float64Array[][] }> {
  if (inference === 'none') return {};
  const { rowsUsed: rows, weights, cluster } = design;
  const draws = await runBootstrap(context, task, shared, { rows, weights, cluster, scheme: 'multiplier', replicates });
  const settings = { estimates, tau, interval, df: degreesOfFreedom(design) };
  return { uncertainty: drawUncertainty(draws, settings, context.warn), draws };
}

// The one bootstrap loop. A model says how to fit one draw; clusters, batches, the executor, progress and lost draws are here.
import { counted, defineTask, TaulineError, type RunContext, type Runtime, type Task, type Warn } from '@tauline/core';
import { range, type Random } from '@tauline/numeric';
import { attemptDraw } from '../lost-draws';
import { countUnits, drawRows, drawRowWeights, type DrawnRows, type Units } from './units';

const NO_FIT = 'It had no fit, as when a rare factor level is not drawn.';

/** What a model gets for one draw. */
export interface DrawTools {
  readonly runtime: Runtime;
  readonly random: Random;
  /** A `not-converged` warning loses the draw. Others are dropped. */
  readonly warn: Warn;
  /** The number of this draw from 0, or of the first in its batch, for draws that are given and not random. */
  readonly index: number;
  /** Draws a weight for each row. */
  weights(): Float64Array;
  /** Draws rows or clusters with replacement, for a model that needs the copies apart. */
  rows(): DrawnRows;
}

/** Fits one draw. `null`, or a `TaulineError`, loses it. */
export type DrawFit<Draw> = (tools: DrawTools) => Draw | null | Promise<Draw | null>;

/** A model's bootstrap. `Shared` and `Draw` are plain data. */
export type BootstrapDefinition<Shared, Draw> = {
  readonly name: string;
  /** A draw's refusal ends the bootstrap, for draws that run a fit whose options are the user's own. */
  readonly strict?: boolean;
} & (
  | { draw(shared: Shared, tools: DrawTools): ReturnType<DrawFit<Draw>> }
  | {
      /** The draws that share one call of `open`. It is fixed, so that results do not depend on the executor. */
      readonly batch: number;
      /** Sets up what a batch of draws can share, such as a solver that starts each from the last. */
      open(shared: Shared, runtime: Runtime): { draw: DrawFit<Draw>; close(): void };
    }
  | {
      readonly batch: number;
      /** Fits `count` draws at once, for a model that takes all their weights through one problem after another. */
      drawBatch(shared: Shared, tools: DrawTools, count: number): Draw[];
    }
);

type Job<Shared> = { readonly shared: Shared; readonly units: Units };

/** The task to list in the plugin, and to pass to `runBootstrap`. A lost draw comes back as its reason. */
export interface BootstrapTask<Shared, Draw> extends Task<Job<Shared>, number, (Draw | string)[]> {
  readonly batch: number;
}

export function defineBootstrap<Shared, Draw extends object>(
  definition: BootstrapDefinition<Shared, Draw>,
): BootstrapTask<Shared, Draw> {
  const batch = 'batch' in definition ? definition.batch : 1;
  const task = defineTask({
    name: definition.name,
    async run({ shared, units }: Job<Shared>, count: number, context): Promise<(Draw | string)[]> {
      const { runtime, random } = context;
      const sampling = { weights: () => drawRowWeights(units, random), rows: () => drawRows(units, random) };
      const index = context.index * batch;
      if ('drawBatch' in definition) {
        const all = await attemptDraw(context, async (tools) =>
          definition.drawBatch(shared, { ...tools, ...sampling, index }, count),
        );
        return typeof all === 'string' ? range(count).map(() => all) : all;
      }
      const session =
        'open' in definition
          ? definition.open(shared, runtime)
          : { draw: (tools: DrawTools) => definition.draw(shared, tools), close: () => {} };
      const results: (Draw | string)[] = [];
      try {
        for (let k = 0; k < count; k++) {
          await context.checkpoint(k / count);
          const draw = async (tools: Pick<DrawTools, 'runtime' | 'random' | 'warn'>): Promise<Draw | null> =>
            session.draw({ ...tools, ...sampling, index: index + k });
          const result = await (definition.strict
            ? draw({ runtime, random, warn: () => {} })
            : attemptDraw(context, draw));
          results.push(result ?? NO_FIT);
        }
      } finally {
        session.close();
      }
      return results;
    },
  });
  return { ...task, batch };
}

export interface BootstrapPlan extends Units {
  readonly replicates: number;
  /** What progress reports and messages call the work (`bootstrap`). */
  readonly stage?: string;
  /** Added to the warning about lost draws. */
  readonly cure?: string;
  /** Makes all the draws from this one stream, and so on this thread. */
  readonly random?: Random;
}

/** The draws that have a fit, in order. The others are counted in a warning. */
export async function runBootstrap<Shared, Draw extends object>(
  context: RunContext,
  task: BootstrapTask<Shared, Draw>,
  shared: Shared,
  { replicates, stage = 'bootstrap', cure, random, ...units }: BootstrapPlan,
): Promise<Draw[]> {
  if (units.cluster && countUnits(units) < 2)
    throw new TaulineError('too-few-clusters', 'A bootstrap needs at least 2 clusters, but there is 1.');
  const sizes = range(Math.ceil(replicates / task.batch)).map((k) => Math.min(task.batch, replicates - k * task.batch));
  const batches = random ? [] : await context.map(task, { shared, units }, sizes, stage, sizes);
  while (random && batches.length < sizes.length) {
    await context.checkpoint();
    const index = batches.length;
    batches.push(
      await task.run({ shared, units }, sizes[index], {
        runtime: context.runtime,
        index,
        random,
        checkpoint: context.checkpoint,
      }),
    );
    context.progress(stage, index * task.batch + sizes[index], replicates);
  }
  const results = batches.flat(1) as (Draw | string)[];
  const reasons = results.filter((result) => typeof result === 'string');
  if (reasons.length > 0) {
    const lost = `Lost ${reasons.length} of ${counted(replicates, 'draw')}, which can make intervals too narrow.`;
    context.warn('lost-draws', [lost, 'The first:', reasons[0], cure ?? []].flat().join(' '));
  }
  return results.filter((result): result is Draw => typeof result !== 'string');
}

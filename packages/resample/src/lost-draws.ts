import { TaulineError, type RunContext, type Task, type TaskContext, type Warn, type Coefficient } from '@tauline/core';

/** Runs one bootstrap draw, and returns the reason in its place if it fails or does not converge. */
export async function attemptDraw<Draw>(
  { runtime, random }: TaskContext,
  run: (tools: Pick<TaskContext, 'runtime' | 'random'> & { readonly warn: Warn }) => Promise<Draw>,
): Promise<Draw | string> {
  let failure: string | undefined;
  try {
    const warn: Warn = (code, message) => {
      if (code === 'not-converged') failure = message;
    };
    const draw = await run({ runtime, random, warn });
    return failure ?? draw;
  } catch (error) {
    if (error instanceof TaulineError && error.code !== 'aborted') return error.message;
    throw error;
  }
}

/** The draws that succeeded. The others are counted in a warning. */
export async function collectDraws<Shared, Draw extends object>(
  context: RunContext,
  task: Task<Shared, null, Draw | string>,
  shared: Shared,
  replicates: number,
): Promise<Draw[]> {
  const results = await context.map(task, shared, new Array<null>(replicates).fill(null), 'bootstrap');
  const lost = results.filter((result) => typeof result === 'string');
  if (lost.length > 0)
    context.warn('lost-draws', `${lost.length} of ${replicates} draws were lost. The first: ${lost[0]}`);
  return results.filter((result): result is Draw => typeof result !== 'string');
}

/** Refuses a draw that cannot estimate every coefficient. */
export function requireRank(rank: number, wanted: number): void {
  if (rank < wanted)
    throw new TaulineError('lost-term', 'It lost a factor level, so a coefficient had no estimate.', {
      kind: 'failure',
    });
}

/** Warns of standard errors that are zero but for rounding, which claim a certainty that the data do not give. */
export function warnOfStillDraws(coefficients: readonly Coefficient[], warn: Warn): void {
  if (
    coefficients.some(
      ({ estimate, stdError }) => typeof stdError === 'number' && stdError <= 1e-14 * Math.abs(estimate ?? 0),
    )
  )
    warn(
      'unreliable-inference',
      'Some standard errors are 0: ties in the response give the same estimate in every resample. Do not rely on the intervals or tests.',
    );
}

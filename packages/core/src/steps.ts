// Long computations are generators that pause between steps, so that one caller can run them straight through, and
// another can report their progress or cancel them.
import type { RunContext } from './model';

/** Runs the steps without a pause. */
export function finish<Result>(steps: Generator<unknown, Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Runs the steps with a checkpoint before each, and passes what they yield to `onStep`. */
export async function follow<Step, Result>(
  steps: Generator<Step, Result>,
  context: Pick<RunContext, 'checkpoint'>,
  onStep?: (step: Step) => void,
): Promise<Result> {
  try {
    for (;;) {
      await context.checkpoint();
      const step = steps.next();
      if (step.done) return step.value;
      onStep?.(step.value);
    }
  } finally {
    // After a cancellation this runs the generator's own clean-up, such as closing a solver's session.
    steps.return(undefined as never);
  }
}

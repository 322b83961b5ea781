// Several levels that share each scan of the rows.
import type { Band, Scans, Split, Verdict } from './scans';
import { solveFromBand, type RemoteSolution } from './solve';

export interface Candidate {
  readonly band: Band;
  readonly candidate: Float64Array;
  /** About how many crossed rows are worth sending. */
  readonly most: number;
}

/** As `Scans`, but each answers for several levels, in their order. */
export interface SharedScans {
  readonly count: number;
  split(bands: readonly Band[]): Promise<Split[]>;
  verify(candidates: readonly Candidate[]): Promise<Verdict[]>;
}

interface Waiting<Question, Answer> {
  readonly question: Question;
  resolve(answer: Answer): void;
}

async function answerAll<Question, Answer>(
  waiting: readonly Waiting<Question, Answer>[],
  scan: (questions: Question[]) => Promise<Answer[]>,
): Promise<void> {
  (await scan(waiting.map(({ question }) => question))).forEach((answer, k) => waiting[k].resolve(answer));
}

/**
 * The verified optimum from each band. A scan starts when every level that is not done waits for one. Splits go first,
 * so that a level that needs a wider band catches up with the others.
 */
export async function solveTogether(
  shared: SharedScans,
  bands: readonly Band[],
  tools: Parameters<typeof solveFromBand>[2],
): Promise<RemoteSolution[]> {
  const splits: Waiting<Band, Split>[] = [];
  const checks: Waiting<Candidate, Verdict>[] = [];
  let unsolved = bands.length;
  let wake = (): void => {};
  let fail: (error: unknown) => void = () => {};
  const ask = <Question, Answer>(queue: Waiting<Question, Answer>[], question: Question): Promise<Answer> =>
    new Promise((resolve) => {
      queue.push({ question, resolve });
      wake();
    });
  const failure = new Promise<never>((_, reject) => (fail = reject));
  const scans: Scans = {
    count: shared.count,
    split: (band) => ask(splits, band),
    verify: (band, candidate, most) => ask(checks, { band, candidate, most }),
  };
  const solutions: RemoteSolution[] = [];
  bands.forEach((band, k) =>
    solveFromBand(scans, band, tools).then((solution) => {
      solutions[k] = solution;
      unsolved--;
      wake();
    }, fail),
  );
  while (unsolved > 0) {
    if (splits.length + checks.length < unsolved)
      await Promise.race([failure, new Promise<void>((resolve) => (wake = resolve))]);
    else if (splits.length > 0) await answerAll(splits.splice(0), (all) => shared.split(all));
    else await answerAll(checks.splice(0), (all) => shared.verify(all));
  }
  return solutions;
}

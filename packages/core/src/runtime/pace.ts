import type { Progress } from '../model';

/** A pace is not judged on less work than this. */
const LEAST_MILLISECONDS = 1000;

/** Tells from the reports of a stage how long the rest of it will take. */
export class Pace {
  #first: { stage: string; done: number; time: number } | undefined;

  timeLeft(stage: string, done: number, total: number): Pick<Progress, 'secondsLeft'> {
    const time = performance.now();
    if (this.#first?.stage !== stage || done < this.#first.done) this.#first = { stage, done, time };
    const elapsed = time - this.#first.time;
    const advance = done - this.#first.done;
    return elapsed < LEAST_MILLISECONDS || advance <= 0
      ? {}
      : { secondsLeft: ((total - done) * elapsed) / advance / 1000 };
  }
}

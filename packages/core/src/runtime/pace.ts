import { counted } from '../errors';
import type { Progress } from '../model';

/** A pace is not judged on less work than this. */
const LEAST_MILLISECONDS = 1000;

/** Such as `40 seconds` or `3 minutes`, to one digit. */
export function roughDuration(seconds: number): string {
  const rounded = (count: number, unit: string): string => counted(Number(count.toPrecision(1)), unit);
  if (seconds < 95) return rounded(seconds, 'second');
  return seconds < 5700 ? rounded(seconds / 60, 'minute') : rounded(seconds / 3600, 'hour');
}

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

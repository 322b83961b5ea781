import type { Progress } from '@tauline/core';
import type { Reply } from '../services';

const PAUSE_MS = 100;
let due = 0;

/** Tells the page how the work advances, a few times a second. */
export function onProgress(progress: Progress): void {
  if (!progress.notice && performance.now() < due) return;
  due = performance.now() + PAUSE_MS;
  postMessage({ progress } satisfies Reply);
}

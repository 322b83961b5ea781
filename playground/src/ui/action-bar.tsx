// Always in view: the button that runs the form, the one that cancels, and what is going on.
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { inPageWords } from '../logic/words';
import { activity, stop, type Activity } from '../state/engine';
import { isRunning } from '../state/results';
import { method } from '../state/setup';
import { notice } from '../state/view';

const VERBS = { model: 'Fit', simulation: 'Simulate', backtest: 'Backtest', comparison: 'Compare' };
const SECONDS_IN_MINUTES_FROM = 100;

function progressText({ label, progress, forewarning }: Activity): string {
  const seconds = Math.ceil(progress?.secondsLeft ?? 0);
  const left = seconds < SECONDS_IN_MINUTES_FROM ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  const stage = progress ? ` (${progress.stage}${seconds > 0 ? `, about ${left} left` : ''})` : '';
  return `${label}${stage}… ${inPageWords(forewarning ?? '')}`;
}

export function ActionBar(): JSX.Element {
  const run = useRef<HTMLButtonElement>(null);
  const working = activity.value;
  const { text, isError } = notice.value;
  const cancel = (): void => {
    stop();
    run.current?.focus();
  };
  return (
    <footer class={working ? 'working' : undefined}>
      <div class="buttons">
        <button
          ref={run}
          id="run"
          type="submit"
          form="setup"
          class="primary"
          aria-disabled={isRunning.value}
          title="Ctrl+Enter"
        >
          {VERBS[method.value.kind]}
        </button>
        <button type="button" disabled={!working} onClick={cancel}>
          Cancel
        </button>
      </div>
      <div class="messages">
        {working && (
          <div class="activity">
            <progress
              aria-label="Progress"
              max={working.progress?.total}
              value={working.progress?.done}
              key={working.progress ? 'known' : 'unknown'}
            />
            <span>{progressText(working)}</span>
          </div>
        )}
        <p id="status" role="status">
          {!isError && text}
        </p>
        <p id="error" role="alert" tabIndex={isError ? 0 : undefined}>
          {isError && text}
        </p>
      </div>
    </footer>
  );
}

// The frame of the page: the views, the form beside them, and the actions beneath.
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { openFile } from '../state/open';
import { results, runForm } from '../state/results';
import { isNarrow, view, type View } from '../state/view';
import { ActionBar } from './action-bar';
import { CompareView } from './compare-view';
import { DataView } from './data-view';
import { PredictView } from './predict-view';
import { ResultsView } from './results-view';
import { SetupForm } from './setup-form';
import { StartView } from './start-view';

const VIEWS: readonly (readonly [View, string, (() => JSX.Element)?])[] = [
  ['start', 'Start', StartView],
  ['data', 'Data', DataView],
  ['setup', 'Model'],
  ['results', 'Results', ResultsView],
  ['compare', 'Compare', CompareView],
  ['predict', 'Predict', PredictView],
];

/** Takes dropped files and Ctrl+Enter anywhere, and asks before results are lost. It says whether a file is overhead. */
function useWindowEvents(): boolean {
  const [isDropping, setDropping] = useState(false);
  useEffect(() => {
    const hasFiles = ({ dataTransfer }: DragEvent): boolean => dataTransfer?.types.includes('Files') === true;
    addEventListener('dragover', (event) => {
      if (!hasFiles(event)) return;
      event.preventDefault();
      setDropping(true);
    });
    addEventListener('dragleave', () => setDropping(false));
    addEventListener('drop', async (event) => {
      if (!hasFiles(event)) return;
      event.preventDefault();
      setDropping(false);
      for (const file of [...(event.dataTransfer?.files ?? [])]) await openFile(file);
    });
    addEventListener('keydown', (event) => {
      if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      void runForm();
    });
    addEventListener('beforeunload', (event) => {
      if (results.value.length > 0) event.preventDefault();
    });
  }, []);
  return isDropping;
}

function Navigation(): JSX.Element {
  return (
    <nav aria-label="Views">
      {VIEWS.filter(([, , Content]) => Content || isNarrow.value).map(([name, label]) => (
        <button
          key={name}
          type="button"
          aria-current={view.value === name ? 'page' : undefined}
          onClick={() => (view.value = name)}
        >
          {label}
        </button>
      ))}
    </nav>
  );
}

export function App(): JSX.Element {
  const isDropping = useWindowEvents();
  const current = view.value;
  const visited = useRef(new Set<View>()).current.add(current);
  const main = useRef<HTMLElement>(null);
  // The control that led to another view may now be hidden, and the keyboard must not be left there.
  useEffect(() => {
    const focused = document.activeElement;
    const isLost = visited.size > 1 && (focused === document.body || !focused?.checkVisibility());
    if (isLost) main.current?.querySelector<HTMLElement>(`[data-view="${current}"]`)?.focus();
  }, [current]);
  return (
    <div class={isDropping ? 'app dropping' : 'app'}>
      <header>
        <h1>
          Tauline <span>playground</span>
        </h1>
        <Navigation />
        <p>Your data stay on this computer.</p>
      </header>
      <main ref={main}>
        <div class="pane side" data-view="setup" tabIndex={-1} hidden={isNarrow.value && current !== 'setup'}>
          <SetupForm />
        </div>
        {VIEWS.map(
          ([name, label, Content]) =>
            Content &&
            visited.has(name) && (
              <section
                key={name}
                class="pane"
                data-view={name}
                aria-label={label}
                tabIndex={0}
                hidden={current !== name}
              >
                <Content />
              </section>
            ),
        )}
      </main>
      <ActionBar />
    </div>
  );
}

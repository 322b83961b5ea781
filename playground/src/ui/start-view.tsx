import type { JSX } from 'preact';
import { QUESTIONS } from '../logic/questions';
import { tryExample } from '../state/examples';
import { openFile } from '../state/open';
import { FileButton } from './controls';

export function StartView(): JSX.Element {
  return (
    <>
      <div class="welcome">
        <div>
          <h2>See more than the average</h2>
          <p>
            Quantile regression shows what moves the low, the middle and the high values of your data. Open a file or
            drop it here, pick its columns, and leave with a table, a chart and predictions.
          </p>
          <p class="help">Excel, CSV, Stata, SPSS, SAS, R, Parquet, Arrow or JSON, or a fit that you saved.</p>
        </div>
        <FileButton label="Open your file…" isPrimary onFile={openFile} />
      </div>
      <h2>Or try an example of your question</h2>
      <ul class="cards">
        {QUESTIONS.map(({ topic, example }) => (
          <li key={topic}>
            <button type="button" onClick={() => tryExample(example)}>
              <strong>{topic}</strong>
              <span>{example.title}</span>
              <span class="help">{example.credit}</span>
            </button>
          </li>
        ))}
      </ul>
    </>
  );
}

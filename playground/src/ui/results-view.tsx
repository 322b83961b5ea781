// The list of results, and the one that is chosen.
import { renderReport } from '@tauline/plot';
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { commandOf, readsFilesDifferently, savedName } from '../logic/command';
import { ask } from '../state/engine';
import { removeResult, restoreForm, resultLabel, results, shownId, shownResult, type Result } from '../state/results';
import { isNarrow, view } from '../state/view';
import { ChartPanel } from './chart-panel';
import { Empty, Select, Warnings } from './controls';
import { Provenance } from './provenance';
import { RepeatPanel } from './repeat-panel';
import { download } from './saving';
import { TablePanel } from './table-panel';

async function reportFile({ source }: Result): Promise<Blob> {
  const command = source.job && !readsFilesDifferently(source) ? commandOf(source) : undefined;
  return new Blob([renderReport(await ask('Writing the report').report(source, command))]);
}

function Tables({ result: { source, summary } }: { result: Result }): JSX.Element {
  const [name, setName] = useState(summary.tables[0]);
  return (
    <TablePanel
      name={name}
      stem={`result ${source.id}`}
      request={{ of: 'result', source, name }}
      isWanted={view.value === 'results'}
    >
      <h3>Table</h3>
      <Select aria-label="Table" value={name} choices={summary.tables.map((each) => [each, each])} onChoose={setName} />
    </TablePanel>
  );
}

function Actions({ result }: { result: Result }): JSX.Element {
  const { source, form } = result;
  const { saved } = source;
  return (
    <div class="chips last">
      <button
        type="button"
        class="small"
        onClick={() => download(`report-${source.id}.html`, () => reportFile(result))}
      >
        {isNarrow.value ? 'Report' : 'Download the report'}
      </button>
      {saved && (
        <button type="button" class="small" onClick={() => download(savedName(source), () => saved)}>
          {isNarrow.value ? 'Save fit' : 'Save the fit'}
        </button>
      )}
      {form && (
        <button type="button" class="small" onClick={() => restoreForm(result)}>
          {isNarrow.value ? 'Reuse' : 'Reuse its options'}
        </button>
      )}
      <button type="button" class="small" onClick={() => removeResult(result)}>
        Remove
      </button>
    </div>
  );
}

function Body({ result }: { result: Result }): JSX.Element {
  const { source, summary, title } = result;
  const tables = summary.tables.length > 0 && <Tables result={result} />;
  const charts = summary.charts.length > 0 && <ChartPanel result={result} />;
  return (
    <article>
      <h2>
        {title} {summary.formula && <code>{summary.formula}</code>}
      </h2>
      <div class="about">
        <Provenance source={source} />
        <p>{summary.facts}</p>
      </div>
      <Warnings messages={summary.warnings} />
      {summary.hasCoefficients ? (
        <div class="abreast">
          {tables}
          {charts}
        </div>
      ) : (
        <>
          {charts}
          {tables}
        </>
      )}
      {summary.sentences.length > 0 && (
        <div class="panel">
          <h3>What it says</h3>
          {summary.sentences.map((sentence) => (
            <p key={sentence} class="prose">
              {sentence}
            </p>
          ))}
        </div>
      )}
      {source.job && <RepeatPanel source={source} />}
    </article>
  );
}

export function ResultsView(): JSX.Element {
  const result = shownResult.value;
  const top = useRef<HTMLDivElement>(null);
  useEffect(() => top.current?.closest('.pane')?.scrollTo(0, 0), [result]);
  if (!result) {
    return (
      <Empty title="No results yet">
        <p>Choose a model and its columns, and press Fit. Every result stays here until you remove it.</p>
      </Empty>
    );
  }
  const choices = results.value.map((each) => [String(each.source.id), resultLabel(each)] as const);
  return (
    <div ref={top}>
      <div class="toolbar ruled">
        <Select
          class="wide"
          aria-label="Result"
          value={String(result.source.id)}
          choices={choices}
          onChoose={(id) => (shownId.value = Number(id))}
        />
        <Actions result={result} />
      </div>
      <Body key={result.source.id} result={result} />
    </div>
  );
}

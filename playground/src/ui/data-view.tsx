// The columns and rows of the chosen file, and how it is read.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { countOf, inPageWords } from '../logic/words';
import type { ColumnSummary, DataSummary } from '../services';
import { readingOptions } from '../state/catalogue';
import { correctType, TYPE_LABELS, typesFor } from '../state/column-types';
import { chosenFile, fileLabel, readFile, readingFieldId, type OpenFile } from '../state/files';
import { openFile } from '../state/open';
import { isNarrow, showForm } from '../state/view';
import { useColumnFilter } from './column-filter';
import { Empty, FileButton, Scroller, Select, Warnings } from './controls';
import { OptionField } from './option-field';
import { RowGrid } from './row-grid';
import { download } from './saving';

const SHOWN = { levels: 5, digits: 6 };

/** Why a column cannot be read, with the cure that is at hand beside it. */
function reasonText(reason: string): string {
  const cure = 'Choose Number to count that word as missing, or Category to keep it.';
  const brief = reason
    .replace(/^Cannot read ".*?": (.)/, (_, first: string) => first.toUpperCase())
    .replace(/(?<=numbers in .*)Correct it, mark it as missing.*/s, cure);
  return inPageWords(brief);
}

function valuesText({ reason, levels, counts = [], levelCount = 0, min, max }: ColumnSummary): string {
  if (reason !== undefined) return reasonText(reason);
  if (levels) {
    const first = levels.slice(0, SHOWN.levels).map((level, k) => `${level} (${counts[k].toLocaleString('en-US')})`);
    const others = levelCount - first.length;
    return first.join(', ') + (others > 0 ? ` and ${others.toLocaleString('en-US')} more` : '');
  }
  const rounded = (value: number | string | undefined): unknown =>
    typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(SHOWN.digits)) : value;
  return min === undefined ? 'none' : `${rounded(min)} to ${rounded(max)}`;
}

function ColumnRow({ file, column }: { file: OpenFile; column: ColumnSummary }): JSX.Element {
  const { name, type, missing } = column;
  return (
    <tr>
      <th scope="row">{name}</th>
      <td>
        <Select
          aria-label={`Type of ${name}`}
          value={type}
          choices={typesFor(column, file).map((each) => [each, TYPE_LABELS[each]])}
          onChoose={(chosen) => correctType(file, column, chosen as typeof type)}
        />
      </td>
      <td class={missing ? 'number gaps' : 'number'}>{missing?.toLocaleString('en-US')}</td>
      <td class={type === 'unreadable' ? 'values faulty' : 'values'}>{valuesText(column)}</td>
    </tr>
  );
}

function Contents({ file, summary }: { file: OpenFile; summary: DataSummary }): JSX.Element {
  const { shown, search, more } = useColumnFilter(summary.columns, 'Find a column');
  return (
    <>
      <Warnings messages={summary.warnings} />
      <div class="toolbar">
        <h3>Columns</h3>
        {search}
      </div>
      <Scroller label="Columns">
        <table class="grid columns">
          <thead>
            <tr>
              <th scope="col">Column</th>
              <th scope="col">Type</th>
              <th scope="col" class="number">
                Missing
              </th>
              <th scope="col">Values</th>
            </tr>
          </thead>
          <tbody>
            {shown.map((column) => (
              <ColumnRow key={column.name} file={file} column={column} />
            ))}
          </tbody>
        </table>
      </Scroller>
      {more}
      <RowGrid
        data={file.data}
        rowCount={summary.rowCount}
        columns={shown.filter(({ type }) => type !== 'unreadable')}
      />
    </>
  );
}

function ReadingOptions({ file }: { file: OpenFile }): JSX.Element {
  const [typed, setTyped] = useState(file.reading);
  useEffect(() => setTyped(file.reading), [file.reading]);
  const submit = (event: Event): void => {
    event.preventDefault();
    void readFile(file.data.fileId, typed);
  };
  const given = readingOptions.filter(({ name }) => file.reading[name]).length;
  return (
    <details class="options">
      <summary>Reading options {given > 0 && <span class="help">({given} set)</span>}</summary>
      <form aria-label="Reading options" onSubmit={submit}>
        <div class="fields">
          {readingOptions.map((info) => (
            <OptionField
              key={info.name}
              id={readingFieldId(info.name)}
              info={info}
              text={typed[info.name] ?? ''}
              onText={(text) => setTyped({ ...typed, [info.name]: text })}
            />
          ))}
        </div>
        <button type="submit">Read the file again</button>
      </form>
    </details>
  );
}

export function DataView(): JSX.Element {
  const file = chosenFile.value;
  if (!file) {
    return (
      <Empty title="No data yet">
        <p>Open a file, or drop one on the page.</p>
        <FileButton label="Open your file…" isPrimary onFile={openFile} />
      </Empty>
    );
  }
  const { data, summary, fault } = file;
  return (
    <div key={data.fileId}>
      <div class="toolbar">
        <h2>{fileLabel(file)}</h2>
        {summary && (
          <span class="help">
            {countOf(summary.rowCount, 'row')}, {countOf(summary.columns.length, 'column')}
          </span>
        )}
        {file.isExample && (
          <button type="button" class="small last" onClick={() => download(data.name, () => data.contents)}>
            Download the data
          </button>
        )}
        {isNarrow.value && summary && (
          <button type="button" class="small" onClick={showForm}>
            Next: the model
          </button>
        )}
      </div>
      {fault && <p class="problem">{inPageWords(fault.message)}</p>}
      <ReadingOptions file={file} />
      {summary && <Contents file={file} summary={summary} />}
      {!summary && !fault && <p class="waiting">Reading…</p>}
    </div>
  );
}

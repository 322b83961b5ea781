// A table, with its options and its downloads.
import { renderTable, type PublicationTableOptions } from '@tauline/plot';
import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { keyOf, type TableFormat, type TableRequest } from '../services';
import { ask } from '../state/engine';
import { Lacking, useAnswer } from './answer';
import { Checkbox, Labelled, Scroller, Select, TextField, Warnings, type Choice } from './controls';
import { Downloads, fileStem } from './saving';

interface TablePanelProps {
  /** Such as `Coefficients`. */
  readonly name: string;
  /** The start of a download's name. */
  readonly stem: string;
  readonly request: TableRequest;
  readonly isWanted: boolean;
  /** The heading, or a choice of tables. */
  readonly children: ComponentChildren;
}

const FORMATS: readonly (readonly [TableFormat, string, string])[] = [
  ['docx', 'Word', 'docx'],
  ['xlsx', 'Excel', 'xlsx'],
  ['csv', 'CSV', 'csv'],
  ['latex', 'LaTeX', 'tex'],
  ['markdown', 'Markdown', 'md'],
  ['html', 'HTML', 'html'],
];
const BENEATH: readonly Choice[] = [
  ['', 'default'],
  ['errors', 'standard errors'],
  ['limits', 'confidence limits'],
  ['p-values', 'p values'],
  ['none', 'nothing'],
];
const DECIMALS: readonly Choice[] = [
  ['', 'to suit the figures'],
  ...[...'0123456'].map((digit): Choice => [digit, digit]),
];
const UNSTYLED = { title: '', digits: '', beneath: '', names: '', stars: false };

type Typed = typeof UNSTYLED;

function styleOf({ title, digits, beneath, names, stars }: Typed): PublicationTableOptions {
  const pairs = names.split('\n').flatMap((line) => {
    const [, name, label] = /^\s*(.+?)\s*=\s*([^=]+?)\s*$/.exec(line) ?? [];
    return name ? [[name, label]] : [];
  });
  return {
    title: title || undefined,
    digits: digits === '' ? undefined : Number(digits),
    beneath: (beneath || undefined) as PublicationTableOptions['beneath'],
    labels: pairs.length > 0 ? Object.fromEntries(pairs) : undefined,
    stars,
  };
}

function TableOptions(props: { typed: Typed; isOfCoefficients: boolean; onChange(typed: Typed): void }): JSX.Element {
  const { typed, isOfCoefficients } = props;
  const change = (changes: Partial<Typed>): void => props.onChange({ ...typed, ...changes });
  return (
    <details class="options">
      <summary>Table options</summary>
      <div class="fields">
        <TextField label="Title of the table" value={typed.title} onText={(title) => change({ title })} />
        <Labelled label="Decimals">
          {(id) => <Select id={id} value={typed.digits} choices={DECIMALS} onChoose={(digits) => change({ digits })} />}
        </Labelled>
        {isOfCoefficients && (
          <Labelled label="Beneath each estimate">
            {(id) => (
              <>
                <Select id={id} value={typed.beneath} choices={BENEATH} onChoose={(beneath) => change({ beneath })} />
                <Checkbox
                  label="Stars for small p values"
                  isChecked={typed.stars}
                  onCheck={(stars) => change({ stars })}
                />
              </>
            )}
          </Labelled>
        )}
        <Labelled label="New names, one to a line">
          {(id) => (
            <textarea
              id={id}
              rows={2}
              placeholder="income = Household income"
              value={typed.names}
              onInput={(event) => change({ names: event.currentTarget.value })}
            />
          )}
        </Labelled>
      </div>
    </details>
  );
}

export function TablePanel({ name, stem, request, isWanted, children }: TablePanelProps): JSX.Element {
  const [typed, setTyped] = useState(UNSTYLED);
  const style = styleOf(typed);
  const answer = useAnswer(
    'Setting a table',
    [keyOf(request), style],
    (services) => services.table(request, style),
    isWanted,
  );
  const shown = answer.value;
  const write = (format: TableFormat): Promise<Blob> => ask('Writing the table').tableFile(request, style, format);
  return (
    <div class="panel table-panel">
      <div class="toolbar">{children}</div>
      <Lacking answer={answer} />
      {shown && (
        <>
          <Warnings messages={shown.warnings} />
          <Scroller label={name}>
            {/* The renderer escapes every cell. */}
            <div
              class="set-table"
              aria-busy={answer.isPending}
              dangerouslySetInnerHTML={{ __html: renderTable({ ...shown.table, notes: [] }, 'html') }}
            />
          </Scroller>
          {shown.table.notes.length > 0 && <p class="help">{shown.table.notes.join(' ')}</p>}
          {shown.wholeLength && (
            <p class="help">
              These are the first {shown.table.body.length} of {shown.wholeLength.toLocaleString('en-US')} rows. A
              download has them all.
            </p>
          )}
        </>
      )}
      {!answer.error && <Downloads what={name} stem={fileStem(`${stem} ${name}`)} formats={FORMATS} make={write} />}
      <TableOptions typed={typed} isOfCoefficients={shown?.isOfCoefficients === true} onChange={setTyped} />
    </div>
  );
}

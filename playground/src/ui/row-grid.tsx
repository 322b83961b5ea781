// The rows of a file, a page at a time.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Dataset } from '../jobs';
import type { ColumnSummary } from '../services';
import { view } from '../state/view';
import { Lacking, useAnswer } from './answer';
import { Scroller } from './controls';

interface RowGridProps {
  readonly data: Dataset;
  readonly rowCount: number;
  readonly columns: readonly ColumnSummary[];
}

const PAGE_ROWS = 25;

export function RowGrid({ data, rowCount, columns }: RowGridProps): JSX.Element {
  const [wantedPage, setPage] = useState(0);
  const lastPage = Math.max(0, Math.ceil(rowCount / PAGE_ROWS) - 1);
  const page = Math.min(wantedPage, lastPage);
  const first = page * PAGE_ROWS;
  const names = columns.map(({ name }) => name);
  const answer = useAnswer(
    'Fetching rows',
    [data.id, names, first],
    async (services) => ({ first, columns, rows: await services.cells(data, names, first, PAGE_ROWS) }),
    view.value === 'data',
  );
  const shown = answer.value;
  const moves = { First: 0, Previous: page - 1, Next: page + 1, Last: lastPage };
  const sideOf = (j: number): string => (shown?.columns[j].type === 'number' ? 'number' : '');
  return (
    <>
      <div class="toolbar">
        <h3>Rows</h3>
        <span class="help">
          {Math.min(first + 1, rowCount).toLocaleString('en-US')} to{' '}
          {Math.min(first + PAGE_ROWS, rowCount).toLocaleString('en-US')}
        </span>
        <div class="chips last">
          {Object.entries(moves).map(([label, to]) => (
            <button
              key={label}
              type="button"
              class="small"
              aria-label={`${label} rows`}
              aria-disabled={to === page || to < 0 || to > lastPage}
              onClick={() => setPage(Math.max(0, Math.min(lastPage, to)))}
            >
              {label}
            </button>
          ))}
        </div>
      </div>
      <Lacking answer={answer} />
      {shown && (
        <Scroller label="Rows">
          <table class="grid" aria-busy={answer.isPending}>
            <thead>
              <tr>
                <th scope="col">Row</th>
                {shown.columns.map(({ name }, j) => (
                  <th key={name} scope="col" class={sideOf(j)}>
                    {name}
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {shown.rows.map((cells, i) => (
                <tr key={i}>
                  <th scope="row" class="help">
                    {shown.first + i + 1}
                  </th>
                  {cells.map((cell, j) => (
                    <td key={j} class={cell === null ? `${sideOf(j)} gaps` : sideOf(j)}>
                      {cell ?? 'missing'}
                    </td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        </Scroller>
      )}
    </>
  );
}

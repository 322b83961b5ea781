// A list of columns to tick. It is one stop for the Tab key, and the arrow keys move within it.
import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ColumnSummary } from '../services';
import { useColumnFilter } from './column-filter';

interface ColumnPickerProps {
  readonly label: string;
  readonly columns: readonly ColumnSummary[];
  isPicked(name: string): boolean;
  onPick(name: string, isPicked: boolean): void;
  /** What stands beside a column that is ticked. */
  extra?(column: ColumnSummary): ComponentChildren;
}

const STEPS: Readonly<Record<string, number>> = { ArrowUp: -1, ArrowDown: 1, Home: -Infinity, End: Infinity };

function moveFocus(event: KeyboardEvent): void {
  const step = STEPS[event.key];
  const box = event.currentTarget as HTMLInputElement;
  if (!step) return;
  event.preventDefault();
  const boxes = [...(box.closest('ul')?.querySelectorAll('input') ?? [])];
  boxes[Math.max(0, Math.min(boxes.length - 1, boxes.indexOf(box) + step))].focus();
}

export function ColumnPicker({ label, columns, isPicked, onPick, extra }: ColumnPickerProps): JSX.Element {
  const { shown, search, more } = useColumnFilter(columns, `Find a column for ${label.toLowerCase()}`);
  const [focused, setFocused] = useState('');
  const stop = shown.some(({ name }) => name === focused) ? focused : shown[0]?.name;
  return (
    <div class="picker">
      {search}
      <ul aria-label={label}>
        {shown.map((column) => (
          <li key={column.name}>
            <label class="check">
              <input
                type="checkbox"
                checked={isPicked(column.name)}
                tabIndex={column.name === stop ? 0 : -1}
                onFocus={() => setFocused(column.name)}
                onKeyDown={moveFocus}
                onChange={(event) => onPick(column.name, event.currentTarget.checked)}
              />
              <span>{column.name}</span>
            </label>
            {isPicked(column.name) && extra?.(column)}
          </li>
        ))}
      </ul>
      {more}
    </div>
  );
}

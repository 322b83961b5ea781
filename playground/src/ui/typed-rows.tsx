// A small sheet in which to type the rows to predict.
import type { JSX } from 'preact';
import type { Entries } from '../jobs';
import type { Input } from '../services';
import { choicesOf, Scroller, Select } from './controls';

interface TypedRowsProps {
  readonly inputs: readonly Input[];
  readonly rows: readonly Entries[];
  onChange(rows: readonly Entries[]): void;
}

function Cell(props: { input: Input; label: string; text: string; onText(text: string): void }): JSX.Element {
  const { input, label, text, onText } = props;
  if (input.levels)
    return <Select aria-label={label} value={text} choices={choicesOf(input.levels)} onChoose={onText} />;
  return (
    <input
      type="text"
      aria-label={label}
      autocomplete="off"
      value={text}
      onInput={(event) => onText(event.currentTarget.value)}
    />
  );
}

export function TypedRows({ inputs, rows, onChange }: TypedRowsProps): JSX.Element {
  if (inputs.length === 0) return <p class="help">This fit has no covariates, so there is nothing to type.</p>;
  return (
    <>
      <Scroller label="Rows to predict">
        <table class="grid sheet">
          <thead>
            <tr>
              {inputs.map(({ name }) => (
                <th key={name} scope="col">
                  {name}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((row, i) => (
              <tr key={i}>
                {inputs.map((input) => (
                  <td key={input.name}>
                    <Cell
                      input={input}
                      label={`${input.name}, row ${i + 1}`}
                      text={row[input.name]}
                      onText={(text) => onChange(rows.with(i, { ...row, [input.name]: text }))}
                    />
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </Scroller>
      <div class="chips">
        <button type="button" class="small" onClick={() => onChange([...rows, rows[rows.length - 1]])}>
          Add a row
        </button>
        <button
          type="button"
          class="small"
          aria-disabled={rows.length === 1}
          onClick={() => onChange(rows.slice(0, Math.max(1, rows.length - 1)))}
        >
          Remove the last row
        </button>
      </div>
    </>
  );
}

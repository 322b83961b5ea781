// Picking the columns of a formula. Every pick rewrites the formula's text, and typing there moves the picks.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import {
  isOnLeft,
  isPicked,
  partsOf,
  RESPONSE_SHAPES,
  shapedTerm,
  shapeIn,
  shapesFor,
  takesEvent,
  textOf,
} from '../logic/formula';
import { withColumn, withInteraction, withResponse, withShape, type Parts } from '../logic/formula';
import type { ColumnSummary } from '../services';
import { columns } from '../state/files';
import { enter, entries, method } from '../state/setup';
import { ColumnPicker } from './column-picker';
import { choicesOf, Labelled, Select } from './controls';

const NO_PARTS: Parts = { terms: [], rest: '' };

function write(parts: Parts): void {
  enter('formula', textOf(parts));
}

function Response({ parts, names }: { parts: Parts; names: readonly string[] }): JSX.Element {
  const { response, event } = parts;
  const column = response?.columns[0] ?? '';
  const shape = response && shapeIn([response], column, RESPONSE_SHAPES);
  return (
    <>
      <Labelled label="Response">
        {(id) => (
          <div class="row">
            <Select
              id={id}
              value={column}
              choices={[['', 'none'], ...choicesOf(names)]}
              onChoose={(name) => write(withResponse(parts, name, shape))}
            />
            {shape && (
              <Select
                class="shape"
                aria-label="Form of the response"
                value={shape}
                choices={RESPONSE_SHAPES}
                onChoose={(pattern) => write(withResponse(parts, column, pattern))}
              />
            )}
          </div>
        )}
      </Labelled>
      {response && (event || takesEvent(method.value.key)) && (
        <Labelled label="Column that says the event came">
          {(id) => (
            <Select
              id={id}
              value={event?.columns[0] ?? ''}
              choices={[['', 'none'], ...choicesOf(names)]}
              onChoose={(name) =>
                write(
                  name === ''
                    ? { ...parts, event: undefined }
                    : { ...withColumn(parts, name, false), event: shapedTerm(name) },
                )
              }
            />
          )}
        </Labelled>
      )}
    </>
  );
}

function ShapeOfColumn({ parts, column }: { parts: Parts; column: ColumnSummary }): JSX.Element | null {
  const shapes = shapesFor(method.value.key, column.type === 'number');
  const shape = shapeIn(parts.terms, column.name, shapes);
  if (shape === undefined || shapes.length === 1) return null;
  return (
    <Select
      class="shape"
      aria-label={`Form of ${column.name}`}
      value={shape}
      choices={shapes}
      onChoose={(pattern) => write(withShape(parts, column.name, shape, pattern))}
    />
  );
}

function Interaction({ parts, picked }: { parts: Parts; picked: readonly string[] }): JSX.Element {
  const [chosen, setChosen] = useState<readonly string[]>([]);
  const pair = [0, 1].map((k) => (picked.includes(chosen[k]) ? chosen[k] : picked[k]));
  return (
    <details class="minor">
      <summary>Add an interaction</summary>
      <div class="row">
        {['First', 'Second'].map((which, k) => (
          <Select
            key={which}
            aria-label={`${which} column of the interaction`}
            value={pair[k]}
            choices={choicesOf(picked)}
            onChoose={(name) => setChosen(pair.with(k, name))}
          />
        ))}
        <button type="button" disabled={pair[0] === pair[1]} onClick={() => write(withInteraction(parts, pair))}>
          Add
        </button>
      </div>
    </details>
  );
}

export function FormulaBuilder(): JSX.Element | null {
  const readable = columns.value.filter(({ type }) => type !== 'unreadable');
  if (readable.length === 0) return null;
  const parsed = partsOf(entries.value.formula);
  const parts = parsed ?? NO_PARTS;
  const names = readable.map(({ name }) => name);
  const picked = names.filter((name) => isPicked(parts, name));
  // A pick would write over a formula that is only half typed.
  return (
    <fieldset class="builder" disabled={!parsed} aria-label="Columns of the formula">
      <Response parts={parts} names={names} />
      <div class="field">
        <span class="label">Covariates</span>
        <ColumnPicker
          label="Covariates"
          columns={readable.filter(({ name }) => !isOnLeft(parts, name) || picked.includes(name))}
          isPicked={(name) => picked.includes(name)}
          onPick={(name, isWanted) => write(withColumn(parts, name, isWanted))}
          extra={(column) => <ShapeOfColumn parts={parts} column={column} />}
        />
        {picked.length > 1 && <Interaction parts={parts} picked={picked} />}
      </div>
    </fieldset>
  );
}

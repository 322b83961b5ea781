// A control for each kind of option. Each edits the option's text.
import type { OptionInfo } from '@tauline/core';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { listItems, listText } from '../logic/settings';
import { labelOf } from '../logic/words';
import { columns, fileLabel, files } from '../state/files';
import { openSideFile } from '../state/open';
import { fits, referenceTo, resultLabel } from '../state/results';
import { ColumnPicker } from './column-picker';
import { choicesOf, FileButton, Select, type Choice } from './controls';

interface ControlProps {
  readonly info: OptionInfo;
  readonly text: string;
  readonly attributes: { readonly id: string };
  onText(text: string): void;
}

const AS_TYPED = { spellcheck: false, autocapitalize: 'off', autocomplete: 'off' } as const;
const USUAL_LEVELS: readonly Choice[] = [
  ['0.5', 'Median'],
  ['0.25, 0.5, 0.75', 'Quartiles'],
  ['0.05, 0.5, 0.95', '90% band'],
  ['0.1:0.9:0.1', 'Deciles'],
];
const BY_PARAMETERS = 'parameters';

function defaultText({ default: usual }: OptionInfo): string {
  if (Array.isArray(usual)) return usual.join(', ');
  return typeof usual === 'object' ? JSON.stringify(usual) : String(usual ?? '');
}

function Text({ info, text, attributes, onText }: ControlProps): JSX.Element {
  const hints = info.role === 'column' ? columns.value.map(({ name }) => name) : info.choices.map(String);
  const list = hints.length > 0 && !info.list ? `${attributes.id}-hints` : undefined;
  const placeholder = defaultText(info) || (info.types.includes('object') ? 'name = value, name = value' : '');
  return (
    <>
      <input
        {...attributes}
        {...AS_TYPED}
        type="text"
        list={list}
        value={text}
        placeholder={placeholder}
        onInput={(event) => onText(event.currentTarget.value)}
      />
      {list && (
        <datalist id={list}>
          {hints.map((hint) => (
            <option key={hint} value={hint} />
          ))}
        </datalist>
      )}
    </>
  );
}

function Formula({ text, attributes, onText }: ControlProps): JSX.Element {
  const submitOnEnter = (event: KeyboardEvent): void => {
    if (event.key !== 'Enter' || event.ctrlKey || event.metaKey || event.isComposing) return;
    event.preventDefault();
    (event.currentTarget as HTMLTextAreaElement).form?.requestSubmit();
  };
  return (
    <textarea
      {...attributes}
      {...AS_TYPED}
      class="formula"
      rows={2}
      value={text}
      onInput={(event) => onText(event.currentTarget.value)}
      onKeyDown={submitOnEnter}
    />
  );
}

function Levels(props: ControlProps): JSX.Element {
  return (
    <>
      <Text {...props} />
      <div class="chips">
        {USUAL_LEVELS.map(([levels, label]) => (
          <button
            key={label}
            type="button"
            class="small"
            aria-pressed={props.text === levels}
            onClick={() => props.onText(levels)}
          >
            {label}
          </button>
        ))}
      </div>
    </>
  );
}

function OneOf({ info, text, attributes, onText }: ControlProps): JSX.Element {
  const all = [...info.choices, ...(info.types.includes('boolean') ? [true, false] : [])].map(String);
  const wordFor = (value: string): string => ({ true: 'yes', false: 'no' })[value] ?? value;
  const usual = defaultText(info);
  const choices = all.map((value): Choice => [value, wordFor(value)]);
  return (
    <Select
      {...attributes}
      value={text}
      choices={[['', usual ? `${wordFor(usual)} (default)` : 'default'], ...choices]}
      onChoose={onText}
    />
  );
}

function OneColumn({ info, text, attributes, onText }: ControlProps): JSX.Element {
  const choices = choicesOf(columns.value.map(({ name }) => name));
  return (
    <Select {...attributes} value={text} choices={[['', defaultText(info) || 'none'], ...choices]} onChoose={onText} />
  );
}

function Columns(props: ControlProps): JSX.Element {
  const picked = listItems(props.text);
  const [isOpen, setOpen] = useState(false);
  const pick = (name: string, isPicked: boolean): void =>
    props.onText(listText(isPicked ? [...picked, name] : picked.filter((each) => each !== name)));
  const label = labelOf(props.info.name);
  return (
    <>
      <div class="row">
        <Text {...props} />
        <button
          type="button"
          aria-label={`Pick the columns of ${label}`}
          aria-expanded={isOpen}
          onClick={() => setOpen(!isOpen)}
        >
          Pick
        </button>
      </div>
      {isOpen && (
        <ColumnPicker label={label} columns={columns.value} isPicked={(name) => picked.includes(name)} onPick={pick} />
      )}
    </>
  );
}

export function FileChoice({ text, attributes, onText }: Omit<ControlProps, 'info'>): JSX.Element {
  const choices = [...files.value].map(([fileId, file]): Choice => [String(fileId), fileLabel(file)]);
  const open = async (file: File): Promise<void> => onText(String((await openSideFile(file)) ?? text));
  return (
    <div class="row">
      <Select {...attributes} value={text} choices={[['', 'none'], ...choices]} onChoose={onText} />
      <FileButton label="Open…" onFile={open} />
    </div>
  );
}

function EarlierFit({ info, text, attributes, onText }: ControlProps): JSX.Element {
  const [wantsParameters, setWantsParameters] = useState(false);
  const isTyped = text === '' ? wantsParameters : !text.startsWith('#');
  const choices = fits.value.map((result): Choice => [referenceTo(result), resultLabel(result)]);
  // The library says in its help whether parameters may stand for a fit.
  if (/parameters/.test(info.description)) choices.push([BY_PARAMETERS, 'A family and its parameters']);
  const choose = (value: string): void => {
    setWantsParameters(value === BY_PARAMETERS);
    onText(value === BY_PARAMETERS ? '' : value);
  };
  return (
    <>
      <Select
        {...attributes}
        value={isTyped ? BY_PARAMETERS : text}
        choices={[['', 'none'], ...choices]}
        onChoose={choose}
      />
      {isTyped && (
        <input
          {...AS_TYPED}
          type="text"
          aria-label={`${labelOf(info.name)}: the family and its parameters`}
          placeholder="family = poisson, mean = 10"
          value={text}
          onInput={(event) => {
            setWantsParameters(true);
            onText(event.currentTarget.value);
          }}
        />
      )}
    </>
  );
}

export function controlFor({ name, role, types, list }: OptionInfo): (props: ControlProps) => JSX.Element {
  if (role === 'data') return FileChoice;
  if (role === 'fit') return EarlierFit;
  if (name === 'formula') return Formula;
  if (name === 'tau') return Levels;
  if (role === 'column' && list) return Columns;
  if (role === 'column' && types.every((type) => type === 'string')) return OneColumn;
  return !list && types.every((type) => type === 'choice' || type === 'boolean') ? OneOf : Text;
}

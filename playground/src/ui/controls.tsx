// Small controls that several views use.
import type { ComponentChildren, JSX } from 'preact';
import { useId, useRef } from 'preact/hooks';
import { inPageWords } from '../logic/words';

export type Choice = readonly [value: string, label: string];

interface SelectProps extends Omit<JSX.IntrinsicElements['select'], 'value' | 'onChange'> {
  readonly value: string;
  readonly choices: readonly Choice[];
  onChoose(value: string): void;
}

/** A value that is none of the choices is still shown. */
export function Select({ value, choices, onChoose, ...attributes }: SelectProps): JSX.Element {
  const all = choices.some(([each]) => each === value) ? choices : [...choices, [value, value]];
  return (
    <select {...(attributes as object)} value={value} onChange={(event) => onChoose(event.currentTarget.value)}>
      {all.map(([each, label]) => (
        <option key={each} value={each}>
          {label}
        </option>
      ))}
    </select>
  );
}

export function choicesOf(names: readonly string[]): Choice[] {
  return names.map((name) => [name, name]);
}

/** A label above one control, which gets the id. */
export function Labelled({ label, children }: { label: string; children(id: string): ComponentChildren }): JSX.Element {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children(id)}
    </div>
  );
}

interface TextFieldProps {
  readonly label: string;
  readonly value: string;
  readonly placeholder?: string;
  onText(text: string): void;
}

export function TextField({ label, value, placeholder, onText }: TextFieldProps): JSX.Element {
  return (
    <Labelled label={label}>
      {(id) => (
        <input
          id={id}
          type="text"
          value={value}
          placeholder={placeholder}
          onInput={(event) => onText(event.currentTarget.value)}
        />
      )}
    </Labelled>
  );
}

export function Checkbox(props: { label: string; isChecked: boolean; onCheck(isChecked: boolean): void }): JSX.Element {
  return (
    <label class="check">
      <input
        type="checkbox"
        checked={props.isChecked}
        onChange={(event) => props.onCheck(event.currentTarget.checked)}
      />
      <span>{props.label}</span>
    </label>
  );
}

export function FileButton(props: { label: string; isPrimary?: boolean; onFile(file: File): unknown }): JSX.Element {
  const picker = useRef<HTMLInputElement>(null);
  const take = ({ currentTarget: input }: { currentTarget: HTMLInputElement }): void => {
    const [file] = input.files ?? [];
    // An empty picker reports a change even when the same file is chosen again.
    input.value = '';
    if (file) props.onFile(file);
  };
  return (
    <>
      <button type="button" class={props.isPrimary ? 'primary' : undefined} onClick={() => picker.current?.click()}>
        {props.label}
      </button>
      <input ref={picker} type="file" hidden onChange={take} />
    </>
  );
}

export function Warnings({ messages }: { messages: readonly string[] }): JSX.Element | null {
  if (messages.length === 0) return null;
  return (
    <ul class="warnings" aria-label="Warnings">
      {messages.map((message) => (
        <li key={message}>{inPageWords(message)}</li>
      ))}
    </ul>
  );
}

/** A box that scrolls, and that the keyboard can reach. */
export function Scroller({ label, children }: { label: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="scroller" role="group" aria-label={label} tabIndex={0}>
      {children}
    </div>
  );
}

export function Empty({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

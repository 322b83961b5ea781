// The field of any option, from its description alone.
import type { OptionInfo } from '@tauline/core';
import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { labelOf } from '../logic/words';
import { notice } from '../state/view';
import { controlFor } from './option-controls';

interface OptionFieldProps {
  readonly id: string;
  readonly info: OptionInfo;
  readonly text: string;
  /** Why the option has no effect, if it has none. */
  readonly caution?: string;
  onText(text: string): void;
}

/** Brings a faulty field into view, from inside any folded section. */
function reveal(field: HTMLElement, id: string): void {
  for (let fold = field.closest('details'); fold; fold = fold.parentElement?.closest('details') ?? null)
    fold.open = true;
  field.scrollIntoView({ block: 'center' });
  document.getElementById(id)?.focus({ preventScroll: true });
}

function helpOf({ description, choices, list, types }: OptionInfo): string {
  const isTyped = list || types.some((type) => type !== 'choice' && type !== 'boolean');
  return isTyped && choices.length > 0 ? `${description} Choices: ${choices.join(', ')}.` : description;
}

export function OptionField({ id, info, text, caution, onText }: OptionFieldProps): JSX.Element {
  const field = useRef<HTMLDivElement>(null);
  const fault = notice.value.field === id ? notice.value : undefined;
  useEffect(() => {
    if (fault && field.current) reveal(field.current, id);
  }, [fault]);
  const Control = controlFor(info);
  const attributes = {
    id,
    'aria-invalid': fault ? true : undefined,
    'aria-describedby': fault ? `error ${id}-help` : `${id}-help`,
  };
  return (
    <div ref={field} class="field">
      <label for={id}>
        {labelOf(info.name)}
        {info.required && info.name !== 'formula' && <span class="help"> (needed)</span>}
      </label>
      <Control info={info} text={text} attributes={attributes} onText={onText} />
      <p id={`${id}-help`} class="help">
        {caution && <strong class="caution">{caution} </strong>}
        {helpOf(info)}
      </p>
    </div>
  );
}

import type { OptionInfo } from '@tauline/core';
import type { Entries } from './messages';

type Control = HTMLInputElement | HTMLSelectElement;

function controlOf({ role, types, choices, list, default: fallback }: OptionInfo): Control {
  const shown =
    typeof fallback === 'object' && !Array.isArray(fallback) ? JSON.stringify(fallback) : String(fallback ?? '');
  if (!list && types.every((type) => type === 'choice' || type === 'boolean')) {
    const select = document.createElement('select');
    const all = [...choices, ...(types.includes('boolean') ? [true, false] : [])];
    select.append(
      new Option(shown ? `default (${shown})` : 'default', ''),
      ...all.map((choice) => new Option(String(choice))),
    );
    return select;
  }
  const type = role === 'data' || role === 'fit' ? 'file' : 'text';
  return Object.assign(document.createElement('input'), {
    type,
    placeholder: shown,
    spellcheck: false,
    autocapitalize: 'off',
  });
}

/** Fills a container with a labelled field for each option that can be typed. */
export function showFields(container: HTMLElement, infos: readonly OptionInfo[], entries: Entries = {}): void {
  container.replaceChildren();
  for (const info of infos.filter(({ role }) => role !== 'code')) {
    const id = `${container.id}-${info.name}`;
    const control = Object.assign(controlOf(info), { id, name: info.name, required: info.required });
    const entry = entries[info.name];
    if (typeof entry === 'string') control.value = entry;
    control.setAttribute('aria-describedby', `${id}-help`);
    const choices = control.type === 'text' && info.choices.length > 0 ? ` Choices: ${info.choices.join(', ')}.` : '';
    container.append(
      Object.assign(document.createElement('label'), { htmlFor: id, textContent: info.name }),
      control,
      Object.assign(document.createElement('p'), {
        id: `${id}-help`,
        className: 'help',
        textContent: info.description + choices,
      }),
    );
  }
}

export function readFields(...containers: HTMLElement[]): Entries {
  const controls = containers.flatMap((container) => [...container.querySelectorAll<Control>('input, select')]);
  const entryOf = (control: Control): string | File | undefined =>
    control.type === 'file' ? (control as HTMLInputElement).files?.[0] : control.value.trim();
  return Object.fromEntries(controls.map((control) => [control.name, entryOf(control)]).filter(([, entry]) => entry));
}

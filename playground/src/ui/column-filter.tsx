import type { JSX } from 'preact';
import { useState } from 'preact/hooks';

const FILTER_FROM = 12;
const SHOWN_AT_FIRST = 200;

/** The columns to list, with a search box for many and a button for very many. */
export function useColumnFilter<Item extends { readonly name: string }>(
  all: readonly Item[],
  label: string,
): { shown: Item[]; search: JSX.Element | false; more: JSX.Element | false } {
  const [wanted, setWanted] = useState('');
  const [most, setMost] = useState(SHOWN_AT_FIRST);
  const hasSearch = all.length > FILTER_FROM;
  const found = all.filter(({ name }) => !hasSearch || name.toLowerCase().includes(wanted.trim().toLowerCase()));
  return {
    shown: found.slice(0, most),
    search: hasSearch && <Search label={label} value={wanted} onText={setWanted} />,
    more: found.length > most && (
      <button type="button" class="small" onClick={() => setMost(most + SHOWN_AT_FIRST)}>
        Show more of the {found.length.toLocaleString('en-US')} columns
      </button>
    ),
  };
}

export function Search(props: { label: string; value: string; onText(text: string): void }): JSX.Element {
  return (
    <input
      type="search"
      aria-label={props.label}
      placeholder={props.label}
      value={props.value}
      onInput={(event) => props.onText(event.currentTarget.value)}
      onKeyDown={(event) => event.key === 'Enter' && event.preventDefault()}
    />
  );
}

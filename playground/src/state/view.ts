// What is on the screen, and what the status line says.
import { signal } from '@preact/signals';
import { inPageWords } from '../logic/words';
import { isCancellation } from './engine';

export type View = 'start' | 'setup' | 'data' | 'results' | 'compare' | 'predict';

export interface Notice {
  readonly text: string;
  readonly isError?: boolean;
  /** The id of the control that is at fault. */
  readonly field?: string;
}

/** Under this width the form is a view of its own. The style sheet has the same figure. */
const narrowQuery = matchMedia('(width < 56rem)');

export const isNarrow = signal(narrowQuery.matches);
export const view = signal<View>('start');
export const notice = signal<Notice>({ text: '' });

narrowQuery.addEventListener('change', ({ matches }) => {
  isNarrow.value = matches;
  if (!matches && view.value === 'setup') view.value = 'data';
});

export function showForm(): void {
  if (isNarrow.value) view.value = 'setup';
}

export function say(text: string): void {
  notice.value = { text };
}

export function complain(error: Error, field?: string): void {
  notice.value = isCancellation(error)
    ? { text: error.message }
    : { text: inPageWords(error.message), isError: true, field };
}

// For models whose state holds the saved fit of another.
import type { Model } from '../model';
import { readsOtherRows } from '../prediction/predict';
import type { Fit } from './fit';
import type { Runtime } from './runtime';
import type { SavedFit } from './saved';

const opened = new WeakMap<SavedFit, Fit>();

/** Opens it once, however many predictions follow. */
export function openBase(runtime: Runtime, saved: SavedFit): Fit {
  if (opened.get(saved)?.runtime !== runtime) opened.set(saved, runtime.load(saved));
  return opened.get(saved)!;
}

/** The hooks that a model with a base fit passes on to it. */
export function baseFitHooks<State extends { readonly base: SavedFit }>(): Pick<
  Model<string, never, State>,
  'slim' | 'readsOtherRows'
> {
  return {
    slim: (state, runtime) => ({ ...state, base: openBase(runtime, state.base).slim().toJSON() }),
    readsOtherRows: ({ base }, runtime) => readsOtherRows(openBase(runtime, base)),
  };
}

// The form: a method, and what has been typed for it and for the others.
import { computed, signal } from '@preact/signals';
import type { OptionInfo } from '@tauline/core';
import type { Entries, Method } from '../jobs';
import { QUESTIONS } from '../logic/questions';
import { methods } from './catalogue';
import { notice, say } from './view';

export interface Setup {
  readonly method: string;
  /** By the name of an option that means the same in every model, and otherwise by the method and the name. */
  readonly typed: Entries;
}

const SHARED_ROLES: readonly OptionInfo['role'][] = ['formula', 'column'];
const SHARED_NAMES = ['tau', 'level', 'subset', 'seed'];

export const EMPTY_SETUP: Setup = { method: QUESTIONS[0].methods[0], typed: {} };
export const setup = signal(EMPTY_SETUP);
export const method = computed(() => methods.get(setup.value.method) as Method);

function slotOf({ kind, key, name: model }: Method, { name, role }: OptionInfo): string {
  if (kind === 'simulation') return `${key}/${name}`;
  return SHARED_NAMES.includes(name) || SHARED_ROLES.includes(role) ? name : `${model}/${name}`;
}

/** What is typed for the chosen method, by the names of its options. */
export const entries = computed<Entries>(() =>
  Object.fromEntries(
    method.value.options.map((info) => [info.name, setup.value.typed[slotOf(method.value, info)] ?? '']),
  ),
);

/** The shared options that hold a value, but that the chosen model does not take. */
export const keptAside = computed(() => {
  if (method.value.kind === 'simulation') return [];
  const filled = Object.entries(setup.value.typed).filter(([slot, text]) => text !== '' && !slot.includes('/'));
  return filled.map(([slot]) => slot).filter((name) => !Object.hasOwn(entries.value, name));
});

export function fieldId(name: string): string {
  return `option-${name}`;
}

export function enter(name: string, text: string): void {
  const info = method.value.options.find((each) => each.name === name) as OptionInfo;
  setup.value = { ...setup.value, typed: { ...setup.value.typed, [slotOf(method.value, info)]: text } };
  if (notice.value.field === fieldId(name)) say('');
}

export function chooseMethod(key: string): void {
  setup.value = { ...setup.value, method: key };
}

/** Puts in the form a method with these entries and no others. */
export function fillIn(key: string, given: Entries): void {
  const chosen = methods.get(key) as Method;
  const slots = chosen.options.map((info) => [slotOf(chosen, info), given[info.name] ?? '']);
  setup.value = { method: key, typed: { ...setup.value.typed, ...Object.fromEntries(slots) } };
}

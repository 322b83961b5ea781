// The results so far. Each keeps the data and the options that made it, and stays until it is removed.
import { computed, signal } from '@preact/signals';
import type { OptionInfo } from '@tauline/core';
import type { Entries, Job, Setting, Source } from '../jobs';
import { titleOf } from '../logic/method-titles';
import { faultyOption, isGiven, parseSetting, type Fault } from '../logic/settings';
import type { ResultSummary } from '../services';
import { ask } from './engine';
import { chooseFile, chosenFile, files } from './files';
import { entries, fieldId, fillIn, method } from './setup';
import { complain, say, showForm, view } from './view';

export interface Result {
  readonly source: Source;
  readonly title: string;
  readonly summary: ResultSummary;
  /** The form as it stood, if that made the result. */
  readonly form?: { readonly method: string; readonly entries: Entries };
}

export const results = signal<readonly Result[]>([]);
export const shownId = signal(0);
export const shownResult = computed(
  () => results.value.find(({ source }) => source.id === shownId.value) ?? results.value.at(-1),
);
/** The results that can predict, or serve as an option. */
export const fits = computed(() => results.value.filter(({ summary }) => summary.model !== undefined));
export const isRunning = signal(false);

let lastId = 0;

/** What a field holds when it stands for a result. */
export function referenceTo({ source }: Result): string {
  return `#${source.id}`;
}

export function resultLabel({ source, title, summary }: Result): string {
  return `${source.id}. ${title}${summary.formula ? `: ${summary.formula}` : ''}`;
}

async function addResult(label: string, origin: Omit<Source, 'id'>, about: Partial<Result>): Promise<Result> {
  const source = { ...origin, id: ++lastId };
  try {
    const { summary, saved } = await ask(label).run(source);
    const result = { title: titleOf(summary.model ?? ''), ...about, source: { ...source, saved }, summary };
    results.value = [...results.value, result];
    shownId.value = source.id;
    return result;
  } catch (error) {
    if (lastId === source.id) lastId--;
    throw error;
  }
}

export async function openSavedFit(fileName: string, saved: Blob): Promise<void> {
  const { source } = await addResult(`Opening ${fileName}`, { saved, fileName }, {});
  view.value = 'predict';
  say(`${fileName} is open as result ${source.id}.`);
}

/** Runs a job, unless one is running. */
export async function runJob(job: Job, about: Pick<Result, 'title' | 'form'>): Promise<Result | undefined> {
  if (isRunning.value) return undefined;
  isRunning.value = true;
  say('');
  try {
    const result = await addResult(`Running: ${about.title}`, { job }, about);
    const { length } = result.summary.warnings;
    view.value = 'results';
    say(`Result ${result.source.id} is ready${length > 0 ? `, with ${length === 1 ? 'a warning' : 'warnings'}` : ''}.`);
    return result;
  } finally {
    isRunning.value = false;
  }
}

function refuse(message: string, field?: string): never {
  throw Object.assign(new Error(message), { field });
}

function settingOf(info: OptionInfo, text: string): Setting {
  const { name, role } = info;
  if (role === 'data') return { name, text, data: files.value.get(Number(text))?.data };
  if (role !== 'fit' || !text.startsWith('#')) return parseSetting(info, text);
  const used = fits.value.find((result) => referenceTo(result) === text);
  if (!used) refuse(`The option "${name}" names a result that was removed. Choose another.`, name);
  return { name, text, source: used.source };
}

function jobOfForm(): Job {
  const { kind, name, options } = method.value;
  const typed = entries.value;
  const file = kind === 'simulation' ? undefined : chosenFile.value;
  if (kind !== 'simulation' && !file) refuse('Open a file of data first, or try an example.');
  const isLacking = (info: OptionInfo): boolean => info.required && !isGiven(info.name, typed[info.name]);
  if (options.some((info) => info.name === 'formula' && isLacking(info)))
    refuse('Pick a response and its covariates, or type a formula.', 'formula');
  const settings = options.flatMap((info) =>
    isGiven(info.name, typed[info.name]) ? settingOf(info, typed[info.name]) : [],
  );
  return { kind, name, data: file?.data, settings };
}

export async function runForm(): Promise<Result | undefined> {
  const { key, options } = method.value;
  const form = { method: key, entries: entries.value };
  try {
    return await runJob(jobOfForm(), { title: titleOf(key), form });
  } catch (error) {
    const option = faultyOption(error as Fault, options, form.entries);
    if (option) showForm();
    complain(error as Fault, option && fieldId(option));
    return undefined;
  }
}

/** Puts a result's data and options back in the form. */
export function restoreForm({ source, form }: Result): void {
  if (!form) return;
  if (source.job?.data) chooseFile(source.job.data.fileId);
  fillIn(form.method, form.entries);
  showForm();
  say(`The form has the options of result ${source.id}.`);
}

export function removeResult(result: Result): void {
  results.value = results.value.filter((each) => each !== result);
  say(`Result ${result.source.id} was removed.`);
}

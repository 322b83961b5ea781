// The commands that repeat a result, for a POSIX shell.
import type { Job, Setting, Source } from '../jobs';
import { flagOf } from './words';

const COMMANDS = { model: 'fit', simulation: 'simulate', backtest: 'backtest', comparison: 'compare' };
const LINE_LENGTH = 100;

/** The results that one rests on, each once and before those that use it, and then itself. */
export function stepsOf(source: Source): Source[] {
  const earlier = source.job?.settings.flatMap((setting) => (setting.source ? stepsOf(setting.source) : [])) ?? [];
  return [...new Map([...earlier, source].map((step) => [step.id, step])).values()];
}

export function savedName({ id, fileName }: Source): string {
  return fileName ?? `fit-${id}.json`;
}

function quoted(word: string): string {
  return /^[\w./:,@+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

function pathOf(name: string): string {
  return name.startsWith('-') ? `./${name}` : name;
}

function flagText({ name, text, data, source }: Setting): string {
  const file = data?.name ?? (source && savedName(source));
  const value = file === undefined ? text : pathOf(file);
  // After a space, a value such as -1 could be taken for a flag.
  return `--${flagOf(name)}${value.startsWith('-') ? '=' : ' '}${quoted(value)}`;
}

function wrapped(words: readonly string[]): string {
  const lines = [words[0]];
  for (const word of words.slice(1)) {
    if (lines[lines.length - 1].length + word.length < LINE_LENGTH) lines[lines.length - 1] += ` ${word}`;
    else lines.push(`  ${word}`);
  }
  return lines.join(' \\\n');
}

function jobCommand({ kind, name, data, settings }: Job, more: readonly string[]): string {
  // The command reads all its files in one way.
  const reading = (data ?? settings.find((setting) => setting.data)?.data)?.reading ?? [];
  return wrapped([
    `tauline ${COMMANDS[kind]} ${quoted(data ? pathOf(data.name) : name)}`,
    ...(kind === 'model' ? [`--model ${name}`] : []),
    ...[...settings, ...reading].map(flagText),
    ...more,
  ]);
}

export function commandOf(source: Source): string {
  const commandFor = (step: Source): string[] =>
    step.job ? [jobCommand(step.job, step === source ? [] : [`--save ${savedName(step)}`])] : [];
  return stepsOf(source).flatMap(commandFor).join('\n');
}

/** Whether a job reads two files in different ways, which one command cannot. */
export function readsFilesDifferently(source: Source): boolean {
  return stepsOf(source).some(({ job }) => {
    const files = [job?.data, ...(job?.settings ?? []).map(({ data }) => data)].filter((data) => data !== undefined);
    return new Set(files.map(({ reading }) => reading.map(flagText).join(' '))).size > 1;
  });
}

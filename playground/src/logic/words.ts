// The library's names and messages, in the words of the page.
import { readOptions } from '@tauline/io';

const LABELS = new Map(
  Object.entries({
    tau: 'Quantile levels',
    level: 'Confidence level',
    by: 'Separately by',
    subset: 'Only rows where',
    bootstrap: 'Bootstrap refits',
    na: 'Missing values',
    asText: 'Read as categories',
    asDate: 'Read as dates',
    asCodes: 'Read as stored',
    df: 'Degrees of freedom',
    id: 'ID',
    fpc: 'Finite population',
  }),
);
/** The options whose flags the library's messages name. */
const FLAGGED = [...Object.keys(readOptions), 'weights'];
const FLAG = `--(${FLAGGED.map(flagOf).join('|')})\\b`;
const FLAG_VALUE = String.raw`\d+|"(?:[^"\\]|\\.)*"|[^\s,]+(?:,[^\s,]+)+`;

/** `maxIterations` becomes `max-iterations`. */
export function flagOf(name: string): string {
  return name.replace(/\B[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function labelOf(name: string): string {
  const words = flagOf(name).replaceAll('-', ' ');
  return LABELS.get(name) ?? words[0].toUpperCase() + words.slice(1);
}

function optionOfFlag(flag: string): string {
  return FLAGGED.find((name) => flagOf(name) === flag) ?? flag;
}

/** The options that a message names by their flags. */
export function flaggedIn(message: string): string[] {
  return Array.from(message.matchAll(new RegExp(FLAG, 'g')), ([, flag]) => optionOfFlag(flag));
}

/** A message with the page's fields in the place of flags and of functions. */
export function inPageWords(message: string): string {
  const field = (flag: string): string => `“${labelOf(optionOfFlag(flag))}”`;
  return message
    .replace(/use the fit that bootstrap\(\) of .*? to "tauline fit"/, 'fit again with “Bootstrap refits” set')
    .replace(/\b(option|value of) "(\w+)"/g, (_, noun, name) => `${noun} “${labelOf(name)}”`)
    .replace(
      new RegExp(`${FLAG} (\\S+) or --\\1 (\\w+|\\S)`, 'g'),
      (_, flag, first, second) => `${field(flag)} as "${first}" or "${second}"`,
    )
    .replace(new RegExp(`(?<=\\S,\\S+) (?=--skip-lines)`, 'g'), ' and ')
    .replace(new RegExp(`${FLAG} (${FLAG_VALUE})`, 'g'), (_, flag, value) => `${field(flag)} set to ${value}`)
    .replace(new RegExp(FLAG, 'g'), (_, flag) => field(flag));
}

export function countOf(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

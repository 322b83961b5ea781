// The flags that shape tables and charts. They leave data files and JSON as they are.
import { suggest } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import type { DrawOptions, PublicationTableOptions } from '@tauline/plot';
import { BENEATH, checkDigits } from '@tauline/plot/internal';
import { Option, type Command } from 'commander';
import { printWarnings } from './terminal';

export interface Style {
  readonly table: PublicationTableOptions;
  readonly chart: DrawOptions;
}

export interface StyleFlags {
  readonly pageStyle?: Style;
}

interface StyleFlag {
  readonly usage: string;
  readonly help: string;
  readonly of: readonly (keyof Style)[];
  readonly option: string;
  /** Whether it bears on the coefficients alone. */
  readonly ofCoefficients?: boolean;
  read(text: string, earlier: never): unknown;
}

const PIXELS_PER = new Map(Object.entries({ '': 1, px: 1, pt: 96 / 72, in: 96, cm: 96 / 2.54, mm: 96 / 25.4 }));

/** The items between commas, apart from those inside a term such as `poly(x, 2)`. */
function readList(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(/,(?![^[(]*[\])])/).map((item) => item.trim())];
}

function readDigits(text: string): number {
  if (!/^\d+$/.test(text)) refuseOptions(`--digits takes a number of decimals, not "${text}".`);
  checkDigits(Number(text));
  return Number(text);
}

function readLevels(text: string, earlier: readonly number[] = []): number[] {
  const levels = readList(text).map(Number);
  if (!levels.every((level) => level > 0 && level < 1))
    refuseOptions(`--table-tau takes levels such as 0.1,0.5, not "${text}".`);
  return [...earlier, ...levels];
}

function readBeneath(text: string, earlier?: readonly string[]): string[] {
  const kinds = readList(text, earlier);
  const stray = kinds.find((kind) => !BENEATH.some((each) => each === kind));
  return stray === undefined ? kinds : refuseOptions(`--beneath cannot be "${stray}". ${suggest(stray, BENEATH)}`);
}

/** The last = divides it, since a name such as `sex=f` may hold one. */
function readLabel(text: string, earlier: object = {}): object {
  const [, name, label] =
    /^(.+)=(.*)$/s.exec(text) ?? refuseOptions(`--label needs a name and a text, as in '${text}=Text'.`);
  return { ...earlier, [name]: label };
}

function readLength(text: string): number {
  const [, number, unit = '?'] = /^(\d+\.?\d*) *([a-z]*)$/.exec(text) ?? [];
  const pixels =
    PIXELS_PER.get(unit) ?? refuseOptions(`"${text}" is no length. Write pixels, or a length such as 85mm or 3.5in.`);
  return Math.round(100 * Number(number) * pixels) / 100;
}

const BOTH = ['table', 'chart'] as const;
const ofCoefficients = { of: ['table'], ofCoefficients: true } as const;
const ofChart = { of: ['chart'], read: String } as const;

const FLAGS: readonly StyleFlag[] = [
  { usage: '--title <text>', help: 'The title of a table, chart or report.', of: BOTH, option: 'title', read: String },
  {
    usage: '--label <name=text>',
    help: 'A new name for a term, variable or heading. It may be repeated.',
    of: BOTH,
    option: 'labels',
    read: readLabel,
  },
  {
    usage: '--digits <number>',
    help: 'The decimals in tables. Default: as suits the figures.',
    of: ['table'],
    option: 'digits',
    read: readDigits,
  },
  {
    usage: '--note <text>',
    help: "A note under a table, in place of the table's own. It may be repeated.",
    of: ['table'],
    option: 'notes',
    read: (text, earlier: string[] = []) => [...earlier, text],
  },
  {
    usage: '--beneath <kind,…>',
    help: `What stands under each estimate. Choices: ${BENEATH.join(', ')}.`,
    ...ofCoefficients,
    option: 'beneath',
    read: readBeneath,
  },
  { usage: '--stars', help: 'Mark small p values with stars.', ...ofCoefficients, option: 'stars', read: () => true },
  {
    usage: '--table-terms <term,…>',
    help: 'The terms to show, in order.',
    ...ofCoefficients,
    option: 'terms',
    read: readList,
  },
  { usage: '--table-tau <level,…>', help: 'The levels to show.', ...ofCoefficients, option: 'tau', read: readLevels },
  {
    usage: '--table-statistics <name,…>',
    help: 'The statistics at the foot, such as rowsUsed,r1.',
    ...ofCoefficients,
    option: 'statistics',
    read: readList,
  },
  { usage: '--x-label <text>', help: "The label of a chart's horizontal axis.", ...ofChart, option: 'xLabel' },
  { usage: '--y-label <text>', help: "The label of a chart's vertical axis.", ...ofChart, option: 'yLabel' },
  {
    usage: '--width <length>',
    help: "A chart's width in pixels, or such as 85mm or 3.5in. Default: 720.",
    ...ofChart,
    option: 'width',
    read: readLength,
  },
  {
    usage: '--height <length>',
    help: "A chart's height. Default: as suits its panels.",
    ...ofChart,
    option: 'height',
    read: readLength,
  },
  { usage: '--monochrome', help: 'Draw charts in black and grey.', ...ofChart, option: 'monochrome', read: () => true },
];

/** Adds the flags that suit a command's outputs. It comes last, so that a model's option keeps a name that it has. */
export function addStyleFlags(command: Command, has: { charts: boolean; coefficients: boolean }): void {
  const style: Record<keyof Style, Record<string, unknown>> = { table: {}, chart: {} };
  command.setOptionValue('pageStyle', style);
  for (const flag of FLAGS) {
    if ((flag.ofCoefficients && !has.coefficients) || !(has.charts || flag.of.includes('table'))) continue;
    const isTaken = command.options.some(({ long }) => long === flag.usage.split(' ')[0]);
    const option = new Option(isTaken ? flag.usage.replace('--', '--output-') : flag.usage, flag.help);
    command.addOption(option.helpGroup('Tables and charts:')).on(`option:${option.name()}`, (text: string) => {
      for (const kind of flag.of) style[kind][flag.option] = flag.read(text, style[kind][flag.option] as never);
    });
  }
}

/**
 * Refuses a flag that would change nothing.
 * @param has which outputs there are: charts in files, a report, tables in documents, and tables on the screen
 */
export function refuseIdleStyle(
  { pageStyle }: StyleFlags,
  has: { plot?: boolean; report?: boolean; document?: boolean; screen?: boolean },
): void {
  for (const { usage, of, option } of FLAGS) {
    if (!pageStyle || !(option in pageStyle[of[0]])) continue;
    const suitsReport = !['xLabel', 'yLabel', 'height'].includes(option);
    const inChart = of.includes('chart') && has.plot;
    const inTable = of.includes('table') && (has.document || (has.screen && option !== 'title' && option !== 'notes'));
    if (inChart || inTable || (has.report && suitsReport)) continue;
    const needs = [
      of.includes('table') && 'a table in a .md, .tex, .html or .docx file',
      of.includes('chart') && 'a chart from --plot',
    ];
    refuseOptions(`${usage.split(' ')[0]} needs ${needs.filter(Boolean).join(', or ')}.`);
  }
}

/** @param names all the names that the outputs could hold */
export function warnOfIdleLabels({ pageStyle }: StyleFlags, names: () => readonly string[]): void {
  const labelled = Object.keys(pageStyle?.table.labels ?? {});
  const known = labelled.length > 0 ? [...new Set(names())] : [];
  for (const name of labelled.filter((each) => !known.includes(each)))
    printWarnings([
      { code: 'unused-option', message: `--label names "${name}", which is in no output. ${suggest(name, known)}` },
    ]);
}

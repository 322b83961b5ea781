// Predictions for typed rows, or for those of a file.
import { Frame, type Fit, type OptionInfo } from '@tauline/core';
import { findSchemas, namesInOptions } from '@tauline/core/internal';
import { absentColumn, explained, leftOut, readingFor, warningsAbout } from '@tauline/io/internal';
import { valuesOf, type Dataset, type Entries, type Source } from '../jobs';
import type { Input, PredictionRequest } from '../services';
import { runtime, typed } from './catalogue';
import { cellText, readWith } from './data';
import { outcomeOf } from './outcomes';
import type { Content } from './result-tables';

const MOST_LEVELS_OFFERED = 500;
const TYPICAL_DIGITS = 4;

function statesOf(fit: Fit): unknown {
  return fit.groups?.map((group) => group.fit?.state) ?? fit.state;
}

/** Rows of text, as the fit reads them. An empty field is missing. */
function typedFrame(rows: readonly Entries[]): Frame {
  const names = [...new Set(rows.flatMap(Object.keys))];
  if (names.length === 0) return Frame.from({ row: rows.map((_, i) => i + 1) });
  return Frame.lazy(new Map(names.map((name) => [name, rows.map((row) => row[name]?.trim() || null)])));
}

/** The levels that a fit knows of a column that is a term, or a `by` column. */
function knownLevels(fit: Fit, name: string): readonly string[] | undefined {
  const position = ((fit.options.by ?? []) as string[]).indexOf(name);
  if (position >= 0) return [...new Set(fit.groups?.map(({ levels }) => levels[position]))];
  const variables = findSchemas(statesOf(fit)).flatMap((schema) => schema.variables);
  return variables.find(({ label, kind }) => label === name && kind === 'factor')?.levels;
}

function inputOf(fit: Fit, name: string, data: Frame | undefined): Input {
  const column = data?.has(name) ? data.column(name) : undefined;
  const isCategory = column?.kind === 'factor' || column?.kind === 'boolean';
  const levels = knownLevels(fit, name) ?? (isCategory ? data?.factor(name).levels : undefined);
  if (levels) return { name, typical: levels[0], ...(levels.length <= MOST_LEVELS_OFFERED && { levels }) };
  if (!column || column.kind === 'factor') return { name, typical: '' };
  const sorted = column.values.filter(Number.isFinite).sort();
  const median = sorted[sorted.length >> 1];
  if (median === undefined) return { name, typical: '' };
  if (column.kind === 'date') return { name, typical: cellText(new Date(sorted[sorted.length - 1])) ?? '' };
  return { name, typical: String(Number.isInteger(median) ? median : Number(median.toPrecision(TYPICAL_DIGITS))) };
}

/** A further column that the fit asks for when it is given these. */
function lackingColumn(fit: Fit, inputs: readonly Input[]): string | undefined {
  try {
    fit.predict(typedFrame([Object.fromEntries(inputs.map(({ name, typical }) => [name, typical || '1']))]));
    return undefined;
  } catch (error) {
    const name = absentColumn(error);
    return inputs.some((input) => input.name === name) ? undefined : name;
  }
}

export async function predictionForm(source: Source): Promise<{ inputs: Input[]; options: OptionInfo[] }> {
  const { result, table } = await outcomeOf(source);
  const fit = result as Fit;
  const inTerms = findSchemas(statesOf(fit)).flatMap((schema) => schema.inputs);
  const names = new Set([...((fit.options.by ?? []) as string[]), ...inTerms]);
  const inputs = [...names].map((name) => inputOf(fit, name, table?.frame));
  // A model may read columns that are in no term, such as a time.
  for (let name = lackingColumn(fit, inputs); name !== undefined; name = lackingColumn(fit, inputs))
    inputs.push(inputOf(fit, name, table?.frame));
  return { inputs, options: typed(runtime.describe('prediction', fit.model)) };
}

/** The rows, and then their predictions. A column of the rows keeps its place under a new name if the two clash. */
function beside(rows: Frame, predicted: Frame): Content {
  const nameOf = (name: string): string => (predicted.has(name) ? `${name} (data)` : name);
  const kept = Frame.from(new Map(rows.names.map((name, j) => [nameOf(name), rows.columns[j]])));
  return { rows: kept.with(predicted), ownNames: kept.names };
}

async function predictFile(fit: Fit, data: Dataset, options: PredictionRequest['options']): Promise<Content> {
  const columns = namesInOptions([fit.options, options, statesOf(fit)]);
  const table = await readWith(data, {
    ...readingFor(fit, valuesOf(data.reading), columns, []),
    columns,
    keepOthers: true,
  });
  try {
    const prediction = fit.predict(table.frame, options);
    const warnings = [...leftOut(table), ...warningsAbout(table, new Set(columns)), ...prediction.warnings];
    return { ...beside(table.frame, prediction.toFrame()), warnings };
  } catch (error) {
    throw explained(error, table);
  }
}

export async function predict({ source, rows, options }: PredictionRequest): Promise<Content> {
  const fit = (await outcomeOf(source)).result as Fit;
  if ('contents' in rows) return predictFile(fit, rows, options);
  const frame = typedFrame(rows);
  const prediction = fit.predict(frame, options);
  return { ...beside(frame, prediction.toFrame()), warnings: prediction.warnings };
}

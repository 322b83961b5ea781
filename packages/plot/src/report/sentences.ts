// What the main coefficients mean, in words. Where a sentence might be untrue, there is none.
import type { Coefficient, Fit, LinearPredictor, Schema } from '@tauline/core';
import { namesIn, parseExpression, responseScale } from '@tauline/core/internal';
import { termLabel, type Labels } from '../headings';
import { confidenceOf } from '../methods';
import { levelText, termFormats } from '../tables/digits';

const MOST = { sentences: 5, levelsOfFactor: 2, termsTried: 30 };
const SIGNIFICANT = 3;
/** A covariate that enters by its logarithm is raised by a tenth. */
const RISE = 0.1;
const LOGARITHMS = new Map([
  ['log', Math.log],
  ['log2', Math.log2],
  ['log10', Math.log10],
]);

/** Besides those that minimise the check loss, the models whose planes are quantiles given the covariates. */
const CONDITIONAL = new Set([
  'smoothed',
  'censored',
  'penalized',
  'selection',
  'dantzig',
  'noncrossing',
  'longitudinal',
  'visit-weighted',
  'distributed',
]);

/** Two rows that differ in one variable. Their linear predictors differ by `step` times one coefficient. */
interface Comparison {
  readonly term: string;
  readonly step: number;
  /** Such as `Where income is 1 higher`. */
  readonly opening: string;
  /** Such as ` than where it is north`. */
  readonly than: string;
}

/** How a difference of linear predictors shows in the response. */
interface Response {
  readonly name: string;
  readonly unit: '' | '%';
  change(difference: number): number;
}

function planesOf(fit: Fit): LinearPredictor | undefined {
  const model = fit.runtime.model(fit.model);
  if (fit.groups || !(CONDITIONAL.has(fit.model) || model.capabilities.includes('check-loss'))) return undefined;
  const predictor = model.predictor?.(fit.state);
  return predictor && 'coefficients' in predictor ? predictor : undefined;
}

function responseOf(fit: Fit, labels: Labels | undefined): Response | undefined {
  let scale;
  try {
    scale = responseScale(fit);
  } catch (error) {
    // A transformation that cannot be undone is refused.
    if (error instanceof Error && error.name === 'TaulineError') return undefined;
    throw error;
  }
  const { response, steps = [] } = scale;
  const name = termLabel(response, labels);
  if (steps.length === 0) return { name, unit: '', change: (difference) => difference };
  const [kind, base = Math.E] = steps[0];
  if (steps.length > 1 || (kind !== 'log' && kind !== 'logarithm')) return undefined;
  // The quantiles of log y are the logarithms of those of y, so a difference b is a ratio exp(b).
  return { name, unit: '%', change: (difference) => 100 * (base ** difference - 1) };
}

/** Whether a variable can change while every other column of the design, and the offset, stay as they are. */
function standsAlone({ variables, terms, offsets }: Schema, variable: number): boolean {
  const reads = (text: string): string[] => [...namesIn([parseExpression(text)])];
  const own = reads(variables[variable].text);
  const others = [...variables.filter((_, k) => k !== variable).map(({ text }) => text), ...offsets].flatMap(reads);
  const uses = terms.filter(({ parts }) => parts.some((part) => part.variable === variable));
  return uses.length === 1 && own.length === 1 && !others.includes(own[0]);
}

function numericComparison(fit: Fit, text: string, term: string, labels: Labels | undefined): Comparison[] {
  const whole = parseExpression(text);
  const logarithm = whole.type === 'call' && whole.args.length === 1 ? LOGARITHMS.get(whole.name) : undefined;
  const inner = whole.type === 'call' && logarithm ? whole.args[0].value : whole;
  if (inner.type !== 'name') return [];
  // A date has no plain unit.
  if (fit.columnTypes?.find(({ name }) => name === inner.name)?.kind !== 'number') return [];
  const opening = `Where ${termLabel(inner.name, labels)} is ${logarithm ? `${100 * RISE}%` : '1'} higher`;
  return [{ term, step: logarithm?.(1 + RISE) ?? 1, opening, than: '' }];
}

function comparisonsOf(fit: Fit, schema: Schema, labels: Labels | undefined): Comparison[] {
  // With an aliased column, the others' coefficients take up its part.
  if (schema.kept.length < schema.names.length) return [];
  // A penalty leaves most terms at zero.
  const used = new Set(fit.coefficients.filter(({ estimate }) => estimate).map(({ term }) => term));
  const terms = schema.terms.filter(({ start, count }) =>
    schema.names.slice(start, start + count).some((name) => used.has(name)),
  );
  return terms.slice(0, MOST.termsTried).flatMap(({ parts, start }) => {
    const [{ variable, skip }] = parts;
    if (parts.length > 1 || !standsAlone(schema, variable)) return [];
    const { kind, text, label, levels } = schema.variables[variable];
    if (kind === 'number') return numericComparison(fit, text, schema.names[start], labels);
    if (kind !== 'factor' || skip === 0) return [];
    return levels.slice(1, 1 + MOST.levelsOfFactor).map((level, k) => ({
      term: schema.names[start + k],
      step: 1,
      opening: `Where ${termLabel(label, labels)} is ${level}`,
      than: ` than where it is ${levels[0]}`,
    }));
  });
}

/** A term's rows, at the levels where the estimate is not zero, and is the very coefficient that predictions use. */
function slopesOf(fit: Fit, { schema, tau, coefficients }: LinearPredictor, term: string): Coefficient[] {
  const column = schema.names.indexOf(term);
  const rows = fit.coefficients.filter((row) => {
    const used = row.term === term ? coefficients[tau.indexOf(row.tau ?? NaN)]?.[column] : undefined;
    return (
      used !== undefined && Boolean(row.estimate) && Math.abs(Number(row.estimate) - used) <= 1e-9 * Math.abs(used)
    );
  });
  return rows.sort((a, b) => Number(a.tau) - Number(b.tau));
}

function quantileName({ tau = NaN }: Coefficient): string {
  return tau === 0.5 ? 'median' : `${levelText(tau)} quantile`;
}

/** The level nearest the median in full, and the lowest and highest in brief. */
function sentenceOf(
  fit: Fit,
  rows: readonly Coefficient[],
  { step, opening, than }: Comparison,
  response: Response,
): string {
  const change = (value: number | null | undefined): number => response.change(step * (value ?? NaN));
  const middle = rows.reduce((a, b) => (Math.abs(Number(b.tau) - 0.5) < Math.abs(Number(a.tau) - 0.5) - 1e-9 ? b : a));
  const ends = [...new Set([rows[0], rows[rows.length - 1]])].filter((row) => row !== middle);
  const formatOf = termFormats(
    [middle, ...ends].map(({ estimate }) => ({ estimate: change(estimate) })),
    SIGNIFICANT,
  );
  const figure = (value: number, row = middle): string =>
    formatOf({ estimate: change(row.estimate) })(value).replace('-', '−') + response.unit;
  const difference = (row: Coefficient): string =>
    `${figure(Math.abs(change(row.estimate)), row)} ${change(row.estimate) < 0 ? 'lower' : 'higher'}`;
  const [lower, upper] = [middle.lower, middle.upper].map(change);
  const zero = lower <= 0 && upper >= 0 ? ', which include zero' : '';
  const kind = [confidenceOf(fit), 'limits'].filter(Boolean).join(' ');
  const limits = Number.isFinite(lower + upper) ? ` (${kind} ${figure(lower)} to ${figure(upper)}${zero})` : '';
  const main = `${opening}, the fitted ${quantileName(middle)} of ${response.name} is ${difference(middle)}${than}${limits}.`;
  const others = ends.map((row) => `${quantileName(row)} is ${difference(row)}`).join(', and the ');
  return others ? `${main} The ${others}.` : main;
}

/** A few sentences on the first terms whose coefficients are plain differences of quantiles. */
export function sentencesOf(fit: Fit, labels: Labels | undefined): string[] {
  const planes = fit.coefficients.length > 0 ? planesOf(fit) : undefined;
  const response = planes && responseOf(fit, labels);
  if (!planes || !response) return [];
  const sentences: string[] = [];
  for (const comparison of comparisonsOf(fit, planes.schema, labels)) {
    const rows = slopesOf(fit, planes, comparison.term);
    const isFinite = rows.every(({ estimate }) => Number.isFinite(response.change(comparison.step * Number(estimate))));
    if (rows.length > 0 && isFinite) sentences.push(sentenceOf(fit, rows, comparison, response));
    if (sentences.length === MOST.sentences) break;
  }
  if (sentences.length === 0) return [];
  const held =
    planes.schema.terms.length + planes.schema.offsets.length > 1
      ? 'Each comparison holds the other variables fixed. '
      : '';
  return [...sentences, `${held}A difference in the data need not be a cause and its effect.`];
}

// A formula's variables as trees read them: a number or a level for each row, and NaN where there is none.
import { asNumbers, counted, listSome, TaulineError } from '@tauline/core';
import type { Context, Design, FactorColumn, Frame, Schema, Value, Warning } from '@tauline/core';
import {
  asColumn,
  deparse,
  expandTerms,
  label,
  learnVariable,
  namesIn,
  parseWithResponse,
} from '@tauline/core/internal';
import { parseExpression, requireFinite, spellsDates } from '@tauline/core/internal';
import { toFactorLike, withLevels, type Expression } from '@tauline/core/internal';
import { extent, gather, range } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';

export interface Covariate {
  /** Its name in tables, and in `increasing` and `decreasing`. */
  readonly label: string;
  /** The formula expression that gives it. */
  readonly expression: string;
  /** A date counts as its days since 1970, and true and false as 1 and 0. */
  readonly kind: 'number' | 'date' | 'factor';
  /** Which column it is, if the expression gives several, as `poly(x, 2)` does. */
  readonly column?: number;
  /** A factor's value is the position of its level here. Any other level counts as missing. */
  readonly levels?: readonly string[];
}

/** What both models keep in order to read new rows. */
export interface Coding {
  /** The response, the columns that are read, and what the formula's functions learnt. It has no terms. */
  readonly schema: Schema;
  readonly covariates: readonly Covariate[];
}

export interface CodingRequest {
  readonly formula: string;
  readonly weights?: string;
  readonly cluster?: string;
  readonly time?: string;
  /** Covariates to which no calendar fields may be added. */
  readonly monotone?: readonly string[];
}

const MOST_LEVELS = 20_000;
/** A factor is an identifier if it has a level for more than this share of at least so many rows. */
const IDENTIFIER = { share: 0.9, rows: 50 };
/** The fields that are added for a date, each if the dates span so many days. */
const CALENDAR = [
  { days: 2, call: (date: string) => `hour(${date})` },
  { days: 14, call: (date: string) => `wday(${date}, week_start = 1)` },
  { days: 365, call: (date: string) => `yday(${date})` },
];

/** The value of an expression on the rows where it has one. Without `rows`, that is a whole column with its gaps. */
interface Evaluated {
  readonly value: Value;
  readonly rows?: Int32Array;
}

/** Runs work with a context that keeps quiet about missing values, since those lose no row here. */
function quietly<Result>(context: Context, work: (quiet: Context) => Result): Result {
  const warnings: Warning[] = [];
  const result = work(context.runtime.context(warnings));
  for (const { code, message } of warnings)
    if (code !== 'rows-dropped' && code !== 'missing-inputs') context.warn(code, message);
  return result;
}

/** @param states receives what the expression's functions learn */
function learnExpression(node: Expression, data: Frame, states: object, context: Context): Evaluated {
  if (node.type === 'name') return { value: data.column(node.name) };
  const text = deparse(node);
  return quietly(context, (quiet) => {
    const design = quiet.design(data, { formula: `~ needs(${text})`, response: 'none', specials: ['needs'] });
    const value = design.evaluate(text);
    Object.assign(states, design.schema.states);
    return { value, rows: design.rows };
  });
}

function applyExpression(text: string, data: Frame, schema: Schema, context: Context): Evaluated {
  const node = parseExpression(text);
  if (node.type === 'name') return { value: data.column(node.name) };
  return quietly(context, (quiet) => {
    const coded = quiet.code(data, { ...schema, inputs: [] }, { expressions: [text] });
    return { value: coded.evaluate(text), rows: coded.rows };
  });
}

/** The position of each cell's level among the covariate's, and the levels that are not among them. */
function codeLevels({ label: name, levels = [] }: Covariate, value: Value, count: number): [Float64Array, string[]] {
  const found = toFactorLike(asColumn(value, name, count), levels);
  const { codes } = withLevels(found, levels);
  const positions = new Float64Array(count);
  const unseen = new Set<string>();
  for (let i = 0; i < count; i++) {
    positions[i] = codes[i] < 0 ? NaN : codes[i];
    if (codes[i] < 0 && found.codes[i] >= 0) unseen.add(found.levels[found.codes[i]]);
  }
  return [positions, [...unseen]];
}

/** A covariate's value for every row of the data. `warn` hears of unseen levels. */
function valuesOf(
  covariate: Covariate,
  { value, rows }: Evaluated,
  rowCount: number,
  warn?: Context['warn'],
): Float64Array {
  const count = rows?.length ?? rowCount;
  let values: Float64Array;
  if (covariate.kind === 'factor') {
    const [positions, unseen] = codeLevels(covariate, value, count);
    const which = `${counted(unseen.length, 'level')} that the fit has not seen (${listSome(unseen, 5)})`;
    if (unseen.length > 0) warn?.('unseen-level', `"${covariate.label}" has ${which}. Such a level counts as missing.`);
    values = positions;
  } else {
    values = value.kind === 'matrix' ? value.columns[covariate.column ?? 0] : asNumbers(value, covariate.label, count);
    if (rows) requireFinite(values, covariate.label, rows);
    else if (values.includes(Infinity) || values.includes(-Infinity))
      requireFinite(
        values.map((each) => each || 0),
        covariate.label,
        sequence(count),
      );
  }
  if (!rows || count === rowCount) return values;
  const whole = new Float64Array(rowCount).fill(NaN);
  rows.forEach((row, i) => (whole[row] = values[i]));
  return whole;
}

/** A factor with the levels that the rows in use have, or none if it cannot be used. */
function learnFactor(node: Expression, factor: FactorColumn, used: Int32Array, { warn }: Context): Covariate[] {
  const name = label(node);
  const counts = new Int32Array(factor.levels.length);
  for (let i = 0; i < used.length; i++) if (factor.codes[used[i]] >= 0) counts[factor.codes[used[i]]]++;
  let kept = range(counts.length).filter((level) => counts[level] > 0);
  if (used.length >= IDENTIFIER.rows && kept.length > IDENTIFIER.share * used.length) {
    const cure = `If it holds numbers as text, write as.numeric(${deparse(node)}).`;
    warn(
      'many-levels',
      `Left out "${name}", which has ${kept.length} levels in ${used.length} rows, as an identifier has. ${cure}`,
    );
    return [];
  }
  if (kept.length > MOST_LEVELS) {
    warn('many-levels', `"${name}" has ${kept.length} levels. All but the ${MOST_LEVELS} commonest count as missing.`);
    kept = kept.sort((a, b) => counts[b] - counts[a]).slice(0, MOST_LEVELS);
  }
  return [
    { label: name, expression: deparse(node), kind: 'factor', levels: kept.map((level) => factor.levels[level]) },
  ];
}

/** The covariates that one variable of the formula gives. */
function describeVariable(
  node: Expression,
  { value, rows }: Evaluated,
  used: Int32Array,
  context: Context,
): Covariate[] {
  const names = { label: label(node), expression: deparse(node) };
  if (value.kind === 'matrix')
    return value.labels.map((own, column) => ({ ...names, label: `${names.label}[${own}]`, kind: 'number', column }));
  // Of what the core says about a variable, only its remarks on numbers as text apply to trees.
  learnVariable(node, value, 0, 'first', (code, message) => code === 'numeric-text' && context.warn(code, message));
  if (value.kind !== 'factor') return [{ ...names, kind: value.kind === 'date' ? 'date' : 'number' }];
  if (!rows) return learnFactor(node, value, used, context);
  const codes = new Int32Array(1 + Math.max(rows.at(-1) ?? 0, used.at(-1) ?? 0)).fill(-1);
  rows.forEach((row, i) => (codes[row] = value.codes[i]));
  return learnFactor(node, { ...value, codes }, used, context);
}

/** A column of dates as text is read as dates, and one of dates brings the calendar fields that its span can show. */
function expandDates(node: Expression, data: Frame, monotone: readonly string[], context: Context): Expression[] {
  if (node.type !== 'name') return [node];
  const column = data.column(node.name);
  const isText = column.kind === 'factor' && column.levels.length > 0 && spellsDates(column.levels);
  if (column.kind !== 'date' && !isText) return [node];
  const date = isText ? parseExpression(`as.POSIXct(${deparse(node)})`) : node;
  if (monotone.includes(label(date))) return [date];
  const { value, rows } = learnExpression(date, data, {}, context);
  const days = asNumbers(value, node.name, rows?.length ?? data.rowCount);
  const [first, last] = extent(days);
  const fields = days.some((day) => day % 1) ? CALENDAR : CALENDAR.slice(1);
  const shown = fields.filter((field) => last - first >= field.days);
  return [date, ...shown.map(({ call }) => parseExpression(call(deparse(date))))];
}

function variablesOf(data: Frame, request: CodingRequest, context: Context): [response: string, Expression[]] {
  const formula = parseWithResponse(request.formula);
  const response = deparse(formula.response);
  const dotColumns = data.names.filter((name) => name !== request.weights && name !== request.cluster);
  const { variables, offsets } = expandTerms(formula, dotColumns, []);
  if (offsets.length > 0)
    throw new TaulineError('bad-formula', 'This model takes no offset(). Subtract it from the response, in I().');
  if (variables.map(deparse).includes(response))
    throw new TaulineError('bad-formula', `"${label(formula.response)}" is on both sides of the formula.`);
  const expanded = variables.flatMap((node) => expandDates(node, data, request.monotone ?? [], context));
  return [response, [...new Map(expanded.map((node) => [deparse(node), node])).values()]];
}

/**
 * Learns the covariates of a formula. Only a missing response, weight, cluster or time loses a row.
 * @returns the design of the response alone, and each covariate's values on its rows
 */
export function learnCoding(
  data: Frame,
  request: CodingRequest,
  context: Context,
): { coding: Coding; design: Design; columns: Float64Array[] } {
  const { weights, cluster, time } = request;
  const [response, variables] = variablesOf(data, request, context);
  const design = context.design(data, { formula: `${response} ~ 1`, weights, cluster, columns: time ? [time] : [] });
  const states = { ...design.schema.states };
  const covariates: Covariate[] = [];
  const columns: Float64Array[] = [];
  for (const node of variables) {
    const evaluated = learnExpression(node, data, states, context);
    for (const covariate of describeVariable(node, evaluated, design.rows, context)) {
      const values = valuesOf(covariate, evaluated, data.rowCount);
      covariates.push(covariate);
      columns.push(design.rowsDropped > 0 ? gather(values, design.rows) : values);
    }
  }
  const inputs = [...new Set(covariates.flatMap(inputsOf))].filter((name) => data.has(name));
  return { coding: { schema: { ...design.schema, inputs, states }, covariates }, design, columns };
}

/** The names that a covariate's expression mentions. */
export function inputsOf({ expression }: Covariate): string[] {
  return [...namesIn([parseExpression(expression)])];
}

/** Each covariate's value for every row of new data. */
export function readCovariates({ schema, covariates }: Coding, data: Frame, context: Context): Float64Array[] {
  return covariates.map((covariate) => {
    const evaluated = applyExpression(covariate.expression, data, schema, context);
    return valuesOf(covariate, evaluated, data.rowCount, context.warn);
  });
}

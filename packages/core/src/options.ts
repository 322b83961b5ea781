import * as v from 'valibot';
import { refuseOption, suggest, TaulineError } from './errors';
import { Frame, type FrameInput } from './frame/frame';

/** A set of options: a valibot schema for each name. */
export type OptionSchemas = v.ObjectEntries;
/** The options as a user writes them. */
export type OptionInput<Schemas extends OptionSchemas> = v.InferInput<v.ObjectSchema<Schemas, undefined>>;
/** The options once checked, with their defaults. */
export type OptionValues<Schemas extends OptionSchemas> = v.InferOutput<v.ObjectSchema<Schemas, undefined>>;

/**
 * What an option's value means to a front end: a `formula` or `column` names data columns to read, `levels` may be
 * typed as a range, `data` is a table and `fit` a fit to load from a file, and `code` cannot be typed at all.
 */
export type OptionRole = 'formula' | 'column' | 'levels' | 'data' | 'fit' | 'code';

/** Gives an option its help text and, if it has one, its role. */
export function described<Schema extends v.GenericSchema>(
  schema: Schema,
  description: string,
  role?: OptionRole,
): Schema {
  return { ...schema, about: { description, role } };
}

/** Declares a released name of an option that has been renamed. It works as the present name does, and is left out of help. */
export function formerName<Schema extends v.GenericSchema>(
  present: string,
  _schema: Schema,
): v.OptionalSchema<v.GenericSchema<v.InferInput<Schema>, unknown>, undefined> {
  return { ...v.optional(v.unknown()), aliasOf: present } as never;
}

/** The present name of each former one. */
export function aliasesOf(schemas: OptionSchemas): Map<string, string> {
  const entries = Object.entries(schemas) as [string, { aliasOf?: string }][];
  return new Map(entries.flatMap(([name, { aliasOf }]) => (aliasOf ? [[name, aliasOf]] : [])));
}

/** The options with each renamed one under both its names. */
export function underBothNames<Values extends object>(schemas: OptionSchemas, values: Values): Values {
  const both = { ...values } as Record<string, unknown>;
  for (const [former, present] of aliasesOf(schemas)) {
    const given = [both[present], both[former]].filter((value) => value !== undefined);
    if (given.length > 1 && given[0] !== given[1] && JSON.stringify(given[0]) !== JSON.stringify(given[1]))
      refuseOption(former, `is another name for "${present}". Give only one of them`);
    if (given.length === 0) continue;
    both[present] = given[0];
    both[former] = given[0];
  }
  return both as Values;
}

/** A value or a list of them, checked into a list. */
export function oneOrMany<Input, Output>(
  item: v.GenericSchema<Input, Output>,
): v.GenericSchema<Input | readonly Input[], Output[]> {
  const list = v.pipe(
    v.unknown(),
    v.transform((input) => (Array.isArray(input) || input instanceof Float64Array ? [...input] : [input])),
    v.array(item),
    v.minLength(1, 'must not be empty.'),
  );
  return { ...list, item } as unknown as v.GenericSchema<Input | readonly Input[], Output[]>;
}

/** Why a value is no quantile level, if it is not. */
export function levelProblem(level: unknown): string | undefined {
  if (typeof level === 'number' && level > 0 && level < 1) return undefined;
  const hint =
    typeof level === 'number' && level > 1 && level < 100
      ? ` Did you mean ${Number((level / 100).toPrecision(12))}?`
      : '';
  return `must lie strictly between 0 and 1, but is ${typeof level === 'string' ? `"${level}"` : String(level)}.${hint}`;
}

const fraction: v.GenericSchema<number> = v.pipe(
  v.number((issue) => levelProblem(issue.input) ?? ''),
  v.check(
    (level) => !levelProblem(level),
    (issue) => levelProblem(issue.input) ?? '',
  ),
);
const levels: v.GenericSchema<number | readonly number[], number[]> = v.pipe(
  oneOrMany(fraction),
  v.transform((list) => [...new Set(list)].sort((a, b) => a - b)),
);
const positive: v.GenericSchema<number> = v.pipe(v.number(), v.finite(), v.gtValue(0));
const table: v.GenericSchema<FrameInput, Frame> = v.pipe(
  v.custom<FrameInput>((input) => typeof input === 'object' && input !== null, 'must be a table.'),
  v.transform((input) => Frame.lazy(input)),
);

function whole(least: number, most = Number.MAX_SAFE_INTEGER): v.GenericSchema<number> {
  return v.pipe(v.number(), v.integer(), v.minValue(least), v.maxValue(most));
}

/** Schemas for common kinds of value. */
export const values = {
  /** Strictly between 0 and 1. */
  fraction,
  /** One or more quantile levels, checked into an ascending list without repeats. */
  levels,
  positive,
  /** A whole number within bounds. */
  whole,
  /** Data, checked into a `Frame`. */
  table,
};

/** The options that mean the same in every model. A model picks those it supports. */
export const option = {
  formula: described(v.string(), 'The model, such as "y ~ x + group".', 'formula'),
  tau: described(v.optional(levels, 0.5), 'The quantile level or levels, between 0 and 1.', 'levels'),
  weights: described(v.optional(v.string()), 'The column of case weights.', 'column'),
  cluster: described(v.optional(v.string()), 'The column that groups rows that are not independent.', 'column'),
  solver: described(
    v.optional(v.string(), 'auto'),
    'The solver: auto, simplex, interior-point, finite-smoothing, or one from a plugin.',
  ),
  replicates: described(v.optional(whole(2, 1e7), 200), 'The number of resampling draws.'),
  level: described(v.optional(fraction, 0.95), 'The confidence level of intervals.'),
  standardize: described(v.optional(v.boolean(), true), 'Scale the covariates to unit standard deviation for the fit.'),
};

/** The solver settings that users may choose. */
export const solverOptions = {
  maxIterations: described(v.optional(whole(1)), 'The most iterations of any one algorithm.'),
  tolerance: described(v.optional(fraction), 'The relative gap at which the interior point hands over to the simplex.'),
  stoppingRule: described(
    v.optional(v.picklist(['duality-gap', 'complementarity'])),
    'The gap that the interior point stops on.',
  ),
  stepFraction: described(
    v.optional(fraction),
    'The share of the way to the boundary that an interior-point step may go.',
  ),
  shrinkRatio: described(v.optional(fraction), 'The factor by which finite smoothing shrinks its threshold.'),
  preprocess: described(v.optional(v.boolean()), 'Solve on a band of rows near the fit, then verify the rest.'),
  history: described(v.optional(v.boolean()), "Record the solver's iterations."),
};

function reword(issue: v.BaseIssue<unknown>): string {
  const { type, received } = issue;
  const expected = (issue.expected ?? '').replace(/^\(|\)$/g, '').replaceAll(' | ', ', ');
  if (type.endsWith('object') && expected === 'never') return 'is not a known setting.';
  if (received === 'undefined') return 'is required.';
  if (type === 'picklist' && typeof issue.input === 'string') {
    return `cannot be ${received}. ${suggest(issue.input, expected.replaceAll('"', '').split(', '))}`;
  }
  const wanted: Record<string, string> = {
    number: 'a number',
    string: 'text',
    boolean: 'true or false',
    array: 'a list',
    integer: 'a whole number',
    finite: 'finite',
    min_value: `at least ${expected.slice(2)}`,
    max_value: `at most ${expected.slice(2)}`,
    gt_value: `above ${expected.slice(1)}`,
    lt_value: `below ${expected.slice(1)}`,
    min_length: `a list of at least ${expected.slice(2)}`,
  };
  return expected || wanted[type]
    ? `must be ${wanted[type] ?? expected.replace(/, (?!.*, )/, ' or ')}, but is ${received}.`
    : `cannot be ${received}.`;
}

/**
 * Checks options and fills in their defaults.
 * @param owner for messages, such as `the model "linear"`
 */
export function parseOptions<Schemas extends OptionSchemas>(
  schemas: Schemas,
  input: unknown,
  owner: string,
): OptionValues<Schemas> {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new TaulineError('bad-option', `The options of ${owner} must be an object.`);
  }
  const aliases = aliasesOf(schemas);
  for (const name of Object.keys(input)) {
    if (Object.hasOwn(schemas, name)) continue;
    const known = Object.keys(schemas).filter((each) => !aliases.has(each));
    throw new TaulineError('unknown-option', `There is no option "${name}" for ${owner}. ${suggest(name, known)}`);
  }
  const named = aliases.size > 0 ? underBothNames(schemas, input) : input;
  const result = v.safeParse(v.object(schemas), named, { abortEarly: true, message: reword });
  if (result.success) {
    const values = result.output as Record<string, unknown>;
    for (const [former, present] of aliases) if (values[present] !== undefined) values[former] = values[present];
    return result.output;
  }
  let [issue]: v.BaseIssue<unknown>[] = result.issues;
  const path = [...(issue.path ?? [])];
  // Of a union's alternatives, the one that got furthest into the value is the one that was meant.
  for (let inner; (inner = issue.issues?.find((each) => each.path || each.kind === 'validation')); issue = inner) {
    path.push(...(inner.path ?? []));
  }
  const name = path
    .map(({ key }) => key)
    .filter((key) => typeof key === 'string')
    .join('.');
  throw new TaulineError('bad-option', `The option "${name}" ${issue.message}`);
}

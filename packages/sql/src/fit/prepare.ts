// From a formula to a regression whose rows stay in the database: its schema, its columns as trees, and a sample.
import { TaulineError, type Design, type DenseMatrix, type Frame, type RunContext } from '@tauline/core';
import { ALIAS_TOLERANCE, expandTerms, namesIn, parseFormula, type Expression } from '@tauline/core/internal';
import { any, apply, columnsOf, combination, DesignTrees, minus, numbersOf } from '@tauline/export/internal';
import { isConstant, Translator, treeOf, Untranslatable, type DesignColumn, type Tree } from '@tauline/export/internal';
import { column, columnBasis, dot, maxAbs, mean, Random, standardDeviation, sum } from '@tauline/numeric';
import { mapColumns, times as scaled } from '@tauline/numeric/internal';
import { sampleSize, type MovedRows } from '@tauline/solvers/internal';
import type { Session } from '../engines/session';
import { Learner, partsOf } from './learn';
import { drawSample, withRowsWhere, type Population, type Sample } from './sample';
import { omissions, survey, usable, type Survey } from './survey';

/** The statements grow with the square of the number of columns. */
const MOST_COLUMNS = 150;
/** A column is centred if its mean is this many standard deviations from 0, so that its sums keep their digits. */
const FAR_OFF = 4;
const LEAST_SAMPLE = 1000;
/** A column that differs from a combination of others by more than this share of their size is not aliased. */
const ALIAS_ROUNDING = 1e-9;

/** The options of the model "linear" that a fit in the database reads. */
export interface LinearOptions {
  readonly formula: string;
  readonly tau: readonly number[];
  readonly weights?: string;
  readonly by?: readonly string[];
  readonly subset?: string;
  readonly id?: string;
  readonly inference: string;
  readonly level: number;
  readonly bandwidth: 'hall-sheather' | 'bofinger';
  readonly referenceLevel?: 'first' | 'last';
}

export interface Regression {
  readonly session: Session;
  /** The design of the sample, whose schema is that of all the rows. */
  readonly design: Design<DenseMatrix>;
  readonly rows: number;
  readonly dropped: number;
  readonly where: Tree;
  /** The columns that are not aliased. */
  readonly columns: readonly DesignColumn[];
  readonly centres: Float64Array;
  /** Those columns less their centres. The sample and every scan are on these. */
  readonly x: readonly Tree[];
  readonly y: Tree;
  readonly weight: Tree;
  readonly sample: MovedRows;
  readonly expansions: Float64Array;
}

function columnCount({ factors }: Survey, widths: readonly number[], terms: readonly (readonly number[])[]): number {
  const levels = factors.map(({ cells }) => cells.length);
  const sizes = widths.map((width) => width || Math.max(1, (levels.shift() ?? 2) - 1));
  return 1 + sum(terms.map((term) => term.reduce((count, variable) => count * sizes[variable], 1)));
}

/** The test by which a row shows that a column is not the combination of others that it is in the sample. */
function breaksAliasing(full: Design<DenseMatrix>, columns: readonly DesignColumn[]): Tree {
  const { dependent } = columnBasis(full.x, ALIAS_TOLERANCE);
  const values = columns.map(({ value }) => value);
  const sizes = values.map((_, j) => maxAbs(column(full.x, j)));
  return any(
    dependent.map(({ column: j, combination: coefficients }) => {
      const gap = minus(values[j], combination(values, coefficients));
      return apply('>', apply('abs', gap), ALIAS_ROUNDING * dot(coefficients.map(Math.abs), sizes));
    }),
  );
}

/** Adds rows to the sample until its aliased columns are those of the whole table. */
async function completeSample(
  population: Population,
  first: Sample,
  translator: Translator,
  designOf: (data: Frame) => Design<DenseMatrix>,
): Promise<Sample> {
  let sample = first;
  for (let aliased = Infinity; ;) {
    const full = designOf(sample.data);
    const left = columnBasis(full.x, ALIAS_TOLERANCE).dependent.length;
    if (left === 0) return sample;
    if (left >= aliased) throw new Untranslatable('some of its columns are all but aliased');
    aliased = left;
    const columns = new DesignTrees(full.schema, new Translator(translator.kinds, full.schema.states)).columns();
    const larger = await withRowsWhere(population, sample, breaksAliasing(full, columns));
    if (!larger) return sample;
    sample = larger;
  }
}

/** A factor's order by appearance or frequency cannot be read from a sample. */
function refuseOrders(nodes: readonly Expression[], translator: Translator): void {
  for (const node of partsOf(nodes)) {
    if (node.type !== 'call' || !/factor$|ordered$/.test(node.name)) continue;
    const { args, text } = translator.view(node);
    if (args.has('order')) throw new Untranslatable(`${text} orders its levels by the rows`);
  }
}

function regressionOf(
  known: Pick<Regression, 'session' | 'design' | 'rows' | 'dropped' | 'where' | 'expansions'>,
  response: Expression,
  weights: string | undefined,
): Regression {
  const { design, expansions, session } = known;
  const { schema } = design;
  const translator = new Translator(session.kinds, schema.states);
  const trees = new DesignTrees(schema, translator);
  const columns = trees.columns().filter((_, position) => schema.kept.includes(position));
  const centres = Float64Array.from(columns, ({ within }, j) => {
    const values = column(design.x, j);
    const isFarOff =
      schema.intercept && j > 0 && !within && Math.abs(mean(values)) > FAR_OFF * standardDeviation(values);
    return isFarOff ? values[0] : 0;
  });
  return {
    ...known,
    columns,
    centres,
    x: columns.map(({ value }, j) => minus(value, centres[j])),
    y: minus(numbersOf(translator.translate(response)), trees.offset),
    weight: weights === undefined ? treeOf(1) : translator.column(weights),
    sample: {
      x: mapColumns(design.x, (values, j) => values.map((value) => value - centres[j])),
      y: design.y,
      weights: design.weights ? scaled(expansions, design.weights) : expansions,
    },
  };
}

/** @param scope the rows of the subset and the group */
export async function prepare(
  session: Session,
  scope: Tree,
  options: LinearOptions,
  context: RunContext,
): Promise<Regression> {
  const { weights, by = [], id, referenceLevel } = options;
  const formula = parseFormula(options.formula);
  const { response } = formula;
  if (!response) throw new TaulineError('bad-formula', `The formula "${options.formula}" needs a response.`);
  const others = [...session.kinds.keys()].filter((name) => ![weights, id, ...by].includes(name));
  const { variables, offsets, terms } = expandTerms(formula, others, []);
  const nodes = [response, ...variables, ...offsets];
  const names = [...namesIn(nodes)].filter((name) => session.kinds.has(name));
  const constant = names.find((name) => by.includes(name));
  if (constant)
    throw new TaulineError(
      'bad-option',
      `"${constant}" is constant within each "by" group, so the model cannot use it.`,
    );

  const translator = new Translator(session.kinds, {});
  if (weights !== undefined) numbersOf(translator.translate({ type: 'name', name: weights }));
  const learner = new Learner(session, translator, context.warn);
  refuseOrders(nodes, translator);
  await learner.summaries(nodes, scope);
  await learner.words(nodes);
  const faults = omissions(translator, nodes, weights);
  await learner.curves(nodes, usable(scope, faults));
  const found = await survey(session, translator, { nodes, variables, weights, scope }, context.warn);
  // The tests for missing values take a third of a scan's time, so they are dropped once they are known to be idle.
  const isComplete = session.isSnapshot && found.dropped === 0;
  const where = isComplete ? scope : usable(scope, faults);
  if (isComplete && isConstant(scope, true)) for (const { name } of faults) session.complete.add(name);

  const values = nodes.map((node) => translator.translate(node));
  const numbers = values.map((value) => (value.kind === 'factor' ? [] : columnsOf(value)));
  const widths = variables.map((_, k) => (values[k + 1].kind === 'boolean' ? 0 : numbers[k + 1].length));
  const cols = columnCount(found, widths, terms);
  if (cols > MOST_COLUMNS) throw new Untranslatable(`its design has more than ${MOST_COLUMNS} columns`);
  const random = new Random(context.settings.seed);
  const mixture = numbers.flat().map(() => 2 + random.normal() / 4);
  const read = new Set(weights === undefined ? names : [...names, weights]);
  const inputs = new Map([...read].map((name) => [name, translator.column(name)]));
  const population = { session, where, inputs, key: combination(numbers.flat(), mixture) };
  let sample = await drawSample(population, found, Math.max(sampleSize(found.rows, cols), LEAST_SAMPLE));
  const retyped = names.find((name) => sample.data.column(name).kind !== session.kinds.get(name));
  if (retyped) throw new Untranslatable(`"${retyped}" holds numbers or dates as text`);

  const agreed = { states: translator.states };
  const request = { formula: options.formula, weights, referenceLevel, offset: 'subtract', agreed } as const;
  const quiet = context.runtime.context();
  const fullDesign = (data: Frame): Design<DenseMatrix> => quiet.design(data, { ...request, keepAliased: true });
  sample = await completeSample(population, sample, translator, fullDesign);
  const design = context.design(sample.data, request);
  if (design.x.cols === 0)
    throw new TaulineError('bad-formula', `The formula "${options.formula}" has no term to estimate.`);
  if (design.rowsDropped > 0)
    throw new Untranslatable('the database and the formula differ on which rows are complete');
  const { rows, dropped } = found;
  return regressionOf({ session, design, rows, dropped, where, expansions: sample.expansions }, response, weights);
}

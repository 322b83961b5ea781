import { column, isSparse, takeColumns } from '@tauline/numeric';
import type { DenseMatrix, Matrix } from '@tauline/numeric';
import { tallyColumns, type Tally } from '@tauline/numeric/internal';
import { counted, listSome, TaulineError, type Warn } from '../errors';
import { evaluate, NAMED_CONSTANTS, type Scope } from '../formula/evaluate';
import { children, deparse, label, namesIn, type Expression } from '../formula/expression';
import { parseExpression, parseFormula } from '../formula/parse';
import { expandTerms, specialName } from '../formula/terms';
import type { FormulaFunctions, Value } from '../formula/values';
import { dropUnusedLevels, type FactorColumn } from '../frame/column';
import type { Frame } from '../frame/frame';
import { independentColumns } from './aliasing';
import { assemble, type Coded } from './assemble';
import { evaluateEarly } from './early-terms';
import { findMissing, unskipped, usableRows } from './rows';
import { layOutTerms, type Schema, type SchemaVariable } from './schema';
import { checkFinite, codeVariable, finiteNumbers, learnVariable, requireFinite } from './variables';

/** What a model asks of its design. A model's own options usually supply the first three. */
export interface DesignRequest {
  readonly formula: string;
  readonly weights?: string;
  readonly cluster?: string;
  /** Further columns that must not be missing. They are kept in `design.data`. */
  readonly columns?: readonly string[];
  /** Columns that "." does not stand for, besides all the above. */
  readonly exclude?: readonly string[];
  /** `'numeric'` (the default) fills `y`. With `'any'` the model reads `response` itself. `'none'` is for `~ x`. */
  readonly response?: 'numeric' | 'any' | 'none';
  /** Whether `offset()` terms are taken off `y`, only handed over in `offset`, or refused (the default). */
  readonly offset?: 'subtract' | 'keep' | 'refuse';
  /** Functions that the model reads itself, with `'|'` for random effects. */
  readonly specials?: readonly string[];
  /** Dense by default. `'auto'` is sparse when the design is wide and mostly zeros. */
  readonly sparse?: boolean | 'auto';
  /**
   * Let a large design of numbers share the data's columns until `x.data` is first read. That suits a model that seldom does.
   * @internal
   */
  readonly borrowed?: boolean;
  /** Leave aliased columns in, as a penalised fit must. */
  readonly keepAliased?: boolean;
  /** A dense column is aliased when earlier ones leave less than this share of its spread (1e-7). */
  readonly aliasTolerance?: number;
  /** Which level of each factor gets no column (`'first'`). */
  readonly referenceLevel?: 'first' | 'last';
  /** For data that are part of a whole: what calls have learnt and the levels of factors, each by its expression. */
  readonly agreed?: { readonly states: Schema['states']; readonly levels?: ReadonlyMap<string, readonly string[]> };
}

/** A term that the model reads itself. For `(time | id)` the name is `'|'` and the arguments are `time` and `id`. */
export interface SpecialTerm {
  readonly name: string;
  readonly text: string;
  readonly args: readonly { readonly name?: string; readonly text: string }[];
}

/** A schema applied to the usable rows of some data. */
export interface CodedRows<M extends Matrix = Matrix> {
  /** Without the aliased columns. */
  readonly x: M;
  readonly offset?: Float64Array;
  /** For each row of `x`, its position in the data given. */
  readonly rows: Int32Array;
  /** Those rows, in the columns that were used. */
  readonly data: Frame;
  /** Evaluates a formula expression on those rows. */
  evaluate(expression: string): Value;
}

export interface Design<M extends Matrix = Matrix> extends CodedRows<M> {
  readonly schema: Schema;
  /** The name of each column of `x`. */
  readonly names: readonly string[];
  /**
   * The sums of each column of `x`.
   * @internal
   */
  readonly sums: readonly Tally[];
  /** Empty unless the response is numeric. */
  readonly y: Float64Array;
  readonly response?: Value;
  readonly weights?: Float64Array;
  readonly cluster?: FactorColumn;
  readonly specials: readonly SpecialTerm[];
  readonly rowsUsed: number;
  readonly rowsDropped: number;
}

/** The kind of matrix that a request leads to. */
export type MatrixFor<Request> = Request extends { sparse: infer Sparse }
  ? Sparse extends false
    ? DenseMatrix
    : Matrix
  : DenseMatrix;

function inputsOf(nodes: readonly Expression[], data: Frame): string[] {
  return [...namesIn(nodes)].filter((name) => data.has(name) || !NAMED_CONSTANTS.has(name));
}

function narrow(data: Frame, names: readonly string[], rows: Int32Array): Frame {
  const selected = data.select(names);
  return rows.length === data.rowCount ? selected : selected.take(rows);
}

function totalOffset(nodes: readonly Expression[], scope: Scope, rows: Int32Array): Float64Array | undefined {
  const parts = nodes.map((node) => finiteNumbers(node, scope, rows));
  return parts.length > 0 ? parts.reduce((sum, part) => sum.map((value, i) => value + part[i])) : undefined;
}

function describeSpecial(node: Expression): SpecialTerm {
  const args = children(node).map((child, k) => ({
    name: node.type === 'call' ? node.args[k].name : undefined,
    text: deparse(child),
  }));
  return { name: specialName(node) ?? '', text: deparse(node), args };
}

/** Refuses what is not finite. The columns' sums vouch for each variable that is a term by itself, which spares a pass. */
function checkColumns(
  { variables, terms }: Pick<Schema, 'variables' | 'terms'>,
  coded: readonly Coded[],
  { x, sums, rows }: { x: Matrix; sums: readonly Tally[]; rows: Int32Array },
): void {
  const areFinite = sums.every(({ squares }) => Number.isFinite(squares));
  const alone = new Set(terms.map(({ parts }) => (parts.length === 1 ? parts[0].variable : -1)));
  variables.forEach((variable, k) => {
    if (!areFinite || !alone.has(k)) checkFinite(variable, coded[k], rows);
  });
  if (areFinite || isSparse(x)) return;
  // Finite variables can still overflow in a product.
  for (const { start, count, label: name } of terms)
    for (let j = start; j < start + count; j++) requireFinite(column(x, j), name, rows);
}

export function learnDesign(data: Frame, request: DesignRequest, functions: FormulaFunctions, warn: Warn): Design {
  const { response: responseKind = 'numeric', offset: offsetRule = 'refuse' } = request;
  const formula = parseFormula(request.formula);
  if (!formula.response !== (responseKind === 'none')) {
    const problem = formula.response ? 'must have nothing' : 'needs a response';
    throw new TaulineError('bad-formula', `The formula "${request.formula}" ${problem} on the left of "~".`);
  }
  const others = [request.weights, request.cluster, ...(request.columns ?? [])].filter((name) => name !== undefined);
  const hidden = new Set([...others, ...(request.exclude ?? [])]);
  const terms = expandTerms(
    formula,
    data.names.filter((name) => !hidden.has(name)),
    request.specials ?? [],
  );
  if (terms.offsets.length > 0 && offsetRule === 'refuse')
    throw new TaulineError('bad-formula', 'This model takes no offset().');
  if (formula.response && terms.variables.map(deparse).includes(deparse(formula.response))) {
    throw new TaulineError('bad-formula', `"${label(formula.response)}" is on both sides of the formula.`);
  }

  const inputs = inputsOf([...terms.variables, ...terms.offsets], data);
  const used = [
    ...inputsOf([...(formula.response ? [formula.response] : []), ...terms.specials], data),
    ...inputs,
    ...others,
  ];
  const whole: Scope = { data, functions, states: { ...request.agreed?.states }, warn };
  const nodes = [
    ...(formula.response ? [formula.response] : []),
    ...terms.specials,
    ...terms.variables,
    ...terms.offsets,
  ];
  const early = evaluateEarly(nodes, whole);
  const rows = usableRows(early.data, [...early.required, ...others], request.weights, warn);
  const scope: Scope = { ...whole, data: narrow(data, used, rows), settled: early.settled(rows) };

  const response = formula.response && evaluate(formula.response, scope);
  const offset = totalOffset(terms.offsets, scope, rows);
  let y =
    formula.response && responseKind === 'numeric' ? finiteNumbers(formula.response, scope, rows) : new Float64Array();
  if (offset && offsetRule === 'subtract') y = y.map((value, i) => value - offset[i]);

  const values = terms.variables.map((node) => evaluate(node, scope));
  const variables = values.map((value, k): SchemaVariable => {
    const node = terms.variables[k];
    const levels = request.agreed?.levels?.get(deparse(node));
    if (levels) return { text: deparse(node), label: label(node), kind: 'factor', levels };
    return learnVariable(node, value, rows.length, request.referenceLevel ?? 'first', warn);
  });
  const layout = { intercept: terms.intercept, variables, ...layOutTerms(terms, variables) };
  const coded = variables.map((variable, k) => codeVariable(variable, values[k], rows));
  const full = assemble(layout, coded, rows.length, request);
  const sums = tallyColumns(full);
  checkColumns(layout, coded, { x: full, sums, rows });
  const kept = independentColumns(full, sums, layout.names, request, warn);

  return {
    x: kept.length < full.cols ? takeColumns(full, kept) : full,
    names: kept.map((j) => layout.names[j]),
    sums: kept.map((j) => sums[j]),
    schema: {
      ...layout,
      response: formula.response && deparse(formula.response),
      offsets: terms.offsets.map(deparse),
      inputs,
      kept,
      states: scope.states,
    },
    y,
    response,
    offset,
    weights: request.weights === undefined ? undefined : scope.data.numbers(request.weights),
    cluster: request.cluster === undefined ? undefined : dropUnusedLevels(scope.data.factor(request.cluster)),
    specials: terms.specials.map(describeSpecial),
    rows,
    data: scope.data,
    rowsUsed: rows.length,
    rowsDropped: data.rowCount - rows.length,
    evaluate: (expression) => evaluate(parseExpression(expression), scope),
  };
}

/** How to apply a schema to new data. */
export interface CodingRequest {
  /** Further columns that must not be missing. */
  readonly columns?: readonly string[];
  /** Further expressions that must have a value, for `evaluate`. */
  readonly expressions?: readonly string[];
  /** Code no rows but these, which must ascend. Unlike a subset of the data, this lets `lag` see the others. */
  readonly only?: Int32Array;
  readonly sparse?: boolean | 'auto';
}

export function applySchema(
  data: Frame,
  schema: Schema,
  request: CodingRequest,
  functions: FormulaFunctions,
  warn: Warn,
): CodedRows {
  const more = (request.expressions ?? []).map(parseExpression);
  const used = [...schema.inputs, ...(request.columns ?? []), ...inputsOf(more, data)];
  const whole: Scope = { data, functions, states: { ...schema.states }, predicting: true, warn };
  const texts = [...schema.variables.map(({ text }) => text), ...schema.offsets];
  const early = evaluateEarly([...texts.map(parseExpression), ...more], whole);
  const { skip, culprits } = findMissing(early.data, [...early.required, ...(request.columns ?? [])]);
  const rows = request.only?.filter((i) => !skip[i]) ?? unskipped(skip);
  const count = (request.only?.length ?? data.rowCount) - rows.length;
  if (count > 0)
    warn('missing-inputs', `No result for ${counted(count, 'row')} with missing values in ${listSome(culprits)}.`);
  const scope: Scope = { ...whole, data: narrow(data, used, rows), settled: early.settled(rows) };
  const coded = schema.variables.map((variable) =>
    codeVariable(variable, evaluate(parseExpression(variable.text), scope), rows),
  );
  schema.variables.forEach((variable, k) => checkFinite(variable, coded[k], rows));
  const full = assemble(schema, coded, rows.length, request);
  return {
    x: schema.kept.length < full.cols ? takeColumns(full, schema.kept) : full,
    offset: totalOffset(schema.offsets.map(parseExpression), scope, rows),
    rows,
    data: scope.data,
    evaluate: (expression) => evaluate(parseExpression(expression), scope),
  };
}

/** The names that a formula mentions, with `"."` among them if it stands for all other columns. */
export function formulaColumns(formula: string): string[] {
  const { response, predictors } = parseFormula(formula);
  return [...namesIn(response ? [response, predictors] : [predictors])];
}

export function hasLag(node: Expression): boolean {
  return (node.type === 'call' && node.name === 'lag') || children(node).some(hasLag);
}

/**
 * Guards code that reads a formula on a subset or a resample of the rows, where `lag` would find the wrong rows.
 * @param use what does so, such as "cross-validation"
 */
export function refuseLag(formula: string, use: string): void {
  const { response, predictors } = parseFormula(formula);
  if (hasLag(predictors) || (response && hasLag(response)))
    throw new TaulineError('bad-formula', `lag() cannot be used with ${use}. Store the lagged values as a column.`);
}

/** The calls in a formula of the named functions, for a model that must read them before it builds a design. */
export function formulaSpecials(formula: string, names: readonly string[]): SpecialTerm[] {
  return expandTerms(parseFormula(formula), [], names).specials.map(describeSpecial);
}

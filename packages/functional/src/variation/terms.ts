// Reads the `qss` terms of a formula. In the design each stands as its covariate, which the model then takes out.
import { formulaSpecials, listSome, TaulineError } from '@tauline/core';
import type { Context, DenseMatrix, Design, Frame, Schema, SpecialTerm } from '@tauline/core';
import { deparse, numericResponse, parseExpression, parseFormula, type Expression } from '@tauline/core/internal';
import { column, gather, range, sortOrder, takeColumns } from '@tauline/numeric';
import { TermArguments } from '../terms/arguments';
import { possibleKnots } from './broken-line';
import type { Mesh } from './mesh';
import { triangulate } from './triogram';

const SHAPES = ['N', 'I', 'D', 'V', 'C', 'VI', 'VD', 'CI', 'CD'] as const;

/** 1 for increasing or convex, −1 for decreasing or concave, and 0 for free. */
type Sign = -1 | 0 | 1;

export interface Smooth {
  /** Such as `qss(age)`. */
  readonly label: string;
  /** The design's columns that hold its covariates. */
  readonly columns: readonly number[];
  readonly covariates: readonly Float64Array[];
  /** The rows in order of the first covariate. */
  readonly ascending: Int32Array;
  /** Every vertex at which the function may bend. */
  readonly mesh: Mesh;
  /** The term's own, if it has one. */
  readonly lambda?: number;
  /** 1 penalises changes of slope, and 0 the slopes. */
  readonly order: 0 | 1;
  readonly direction: Sign;
  readonly curvature: Sign;
}

export interface Sample {
  readonly design: Design<DenseMatrix>;
  readonly y: Float64Array;
  /** The design's columns that enter linearly, and their positions in it. */
  readonly linear: DenseMatrix;
  readonly linearColumns: readonly number[];
  readonly smooths: readonly Smooth[];
}

function refuse({ text }: SpecialTerm, problem: string): never {
  throw new TaulineError('bad-formula', `In ${text}, ${problem}`);
}

function covariateText(term: SpecialTerm): string {
  const unnamed = term.args.filter(({ name }) => name === undefined);
  if (unnamed.length !== 1)
    refuse(term, 'give one covariate, or cbind(x, y) for a surface, and name the other arguments, as in lambda = 1.');
  return unnamed[0].text;
}

/** The covariate as a term that a formula does not multiply out. */
function standIn(term: SpecialTerm): Expression {
  const node = parseExpression(covariateText(term));
  return node.type === 'name' || node.type === 'call' ? node : { type: 'call', name: 'I', args: [{ value: node }] };
}

function withStandIns(node: Expression, terms: readonly SpecialTerm[]): Expression {
  const term = node.type === 'call' && terms.find(({ text }) => text === deparse(node));
  if (term) return standIn(term);
  if (node.type === 'group') return { ...node, inner: withStandIns(node.inner, terms) };
  if (node.type !== 'binary') return node;
  return { ...node, left: withStandIns(node.left, terms), right: withStandIns(node.right, terms) };
}

/** The design's columns of a term's covariates. */
function columnsOf(term: SpecialTerm, { variables, terms, kept }: Schema): number[] {
  const variable = variables.findIndex(({ text }) => text === deparse(standIn(term)));
  const own = terms.find(({ parts }) => parts.length === 1 && parts[0].variable === variable);
  if (!own) return refuse(term, 'the covariate is also taken out of the formula. Leave out the "-".');
  if (variables[variable].kind === 'factor')
    refuse(term, 'the covariate must be numeric. Add a factor as a plain term.');
  if (own.count > 2) refuse(term, 'there are more than two covariates. Use a term for each, or for each pair.');
  const columns = range(own.count).map((k) => kept.indexOf(own.start + k));
  if (columns.includes(-1))
    refuse(
      term,
      'a covariate is constant, or a linear function of earlier ones, so its effect cannot be told apart. Drop one.',
    );
  return columns;
}

function signOf(shape: string, positive: string, negative: string): Sign {
  if (shape.includes(positive)) return 1;
  return shape.includes(negative) ? -1 : 0;
}

function readSmooth(term: SpecialTerm, design: Design<DenseMatrix>): Smooth {
  const args = new TermArguments(term, ['constraint', 'lambda', 'Dorder'], design.evaluate);
  const [lambda] = args.constants('lambda', 1);
  if (lambda !== undefined && !(typeof lambda === 'number' && lambda >= 0 && lambda < Infinity))
    refuse(
      term,
      '"lambda" must be a number that is not negative. To have it chosen, leave it out and set the option "lambda" to "bic".',
    );
  const [order = 1] = args.constants('Dorder', 1);
  if (order !== 0 && order !== 1) return refuse(term, '"Dorder" must be 0 or 1.');
  const written = args.text('constraint');
  if (written !== undefined && parseExpression(written).type === 'name')
    refuse(term, `put the constraint in quotes, as in "${written}".`);
  const [shape = 'N'] = args.words('constraint', 1, SHAPES);
  const direction = signOf(shape, 'I', 'D');

  const columns = columnsOf(term, design.schema);
  const covariates = columns.map((j) => column(design.x, j));
  const [first, second] = covariates;
  if (second && (direction !== 0 || order === 0))
    refuse(term, 'a surface takes only the constraints "V" (convex) and "C" (concave), and no "Dorder".');
  const ascending = second ? new Int32Array() : sortOrder(first);
  const mesh = second ? triangulate(first, second) : { knots: possibleKnots(gather(first, ascending)) };
  if ('knots' in mesh ? mesh.knots.length < 2 : mesh.triangles.length === 0)
    refuse(term, second ? 'the points lie on a line. Smooth along one covariate.' : 'the covariate is constant.');
  const label = `qss(${covariateText(term)})`;
  return { label, columns, covariates, ascending, mesh, lambda, order, direction, curvature: signOf(shape, 'V', 'C') };
}

export function readSample(data: Frame, formula: string, weights: string | undefined, context: Context): Sample {
  const terms = formulaSpecials(formula, ['qss']);
  if (terms.length === 0) {
    const cure = 'Write one such as qss(x, lambda = 1), or use the model "linear".';
    throw new TaulineError('bad-formula', `The formula "${formula}" has no term qss(). ${cure}`);
  }
  const texts = terms.map(covariateText);
  const repeated = texts.filter((text, k) => texts.indexOf(text) < k);
  if (repeated.length > 0)
    throw new TaulineError('bad-formula', `${listSome(repeated)} is in two terms qss(). Keep one.`);
  const { response, predictors } = parseFormula(formula);
  const plain = `${response ? deparse(response) : ''} ~ ${deparse(withStandIns(predictors, terms))}`;
  const design = context.design(data, { formula: response ? plain : formula, weights, response: 'any' });
  const smooths = terms.map((term) => readSmooth(term, design));
  const linearColumns = range(design.x.cols).filter((j) => smooths.every(({ columns }) => !columns.includes(j)));
  return { design, y: numericResponse(design), linear: takeColumns(design.x, linearColumns), linearColumns, smooths };
}

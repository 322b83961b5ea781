// The term curve(): ∫β(s, t)·X(s) ds, where β is a combination of `loadings` in s times splines in t.
import { counted, formulaColumns, Frame, refuseOption, TaulineError } from '@tauline/core';
import type { Context, SpecialTerm, Warn } from '@tauline/core';
import { fromColumns, maxAbs, range, takeColumns, transpose, type DenseMatrix } from '@tauline/numeric';
import { evaluateBasis, mapColumns, rowTensor, scaleMatrix, tensorPenalties } from '@tauline/numeric/internal';
import type { Basis, BasisKind } from '@tauline/numeric/internal';
import { meanWeights, scoresOf, type Components } from '../curves/components';
import type { Smoother } from '../curves/smoother';
import { keysOf, readCurves, wideSource, type Series, type Source } from '../curves/source';
import { TermArguments } from '../terms/arguments';
import { BASIS_KINDS, learnMargin, MOST_COLUMNS, type Block } from '../terms/smooth';

export const VARIES = ['position', 'time', 'both', 'none'] as const;
export type Varies = (typeof VARIES)[number];

/** A term as it was written. */
export interface Request {
  readonly label: string;
  readonly source: Source;
  readonly varies: Varies;
  readonly sizes: readonly number[];
  readonly kinds: readonly BasisKind[];
  readonly period?: readonly [number, number];
}

/** A term's training curves. */
export interface Observed extends Request {
  readonly smoother: Smoother;
  readonly curves: DenseMatrix;
  /** Their largest deviation from their mean. */
  readonly unit: number;
  /** Present if β is to be a combination of the eigenfunctions. */
  readonly components?: Components;
}

export interface CurveTerm {
  readonly label: string;
  readonly varies: Varies;
  readonly smoother: Smoother;
  /** Functions of position, over the unit of the curves. */
  readonly loadings: DenseMatrix;
  /** Taken off each curve: the mean for eigenfunctions, and 0 for splines. */
  readonly centre: Float64Array;
  /** Of the loadings, if they are splines. */
  readonly roughness?: Float64Array;
  readonly time?: Basis;
}

export function readRequest(
  term: SpecialTerm,
  data: Frame,
  long: { id?: readonly string[]; position?: string; curves?: Frame },
  context: Context,
): Request {
  const { evaluate } = context.design(Frame.from({ '': [0] }), { formula: '~ 1', response: 'none' });
  const args: TermArguments = new TermArguments(term, ['varies', 'k', 'bs', 'period', 'grid'], (text) =>
    formulaColumns(`~ I(${text})`).some((name) => name !== 'pi')
      ? args.refuse(`${text} must be a number, or a word in quotes.`)
      : evaluate(text),
  );
  const patterns = args.variables.map((text) => {
    const value = text.startsWith('"') && evaluate(text);
    return value && value.kind === 'constant' ? String(value.items[0]) : formulaColumns(`~ I(${text})`).join(':');
  });
  if (
    patterns.length === 0 ||
    args.variables.some((text) => !/^(?:"[^]*"|(?:`[^`]*`|[\p{L}\p{M}\p{N}._]+|:)+)$/u.test(text)) ||
    patterns.includes('')
  )
    args.refuse('name the columns of the curve, as in curve(x1:x50), or one column of the table "curves".');
  const { id, position, curves } = long;
  const inTable = patterns.length === 1 && curves?.has(patterns[0]);
  if (inTable && !id) refuseOption('id', 'must name the columns that join the table "curves" to the data');
  const grid = args.text('grid') === undefined ? undefined : args.constants('grid', Infinity).map(Number);
  if (inTable && grid) args.refuse('"grid" is for wide columns. The table "curves" has "position".');
  const kinds = args.words('bs', 2, BASIS_KINDS);
  const period = args.period();
  if (period && !kinds.includes('cc')) args.refuse('"period" needs bs = "cc".');
  return {
    label: `curve(${patterns.join(', ')})`,
    source:
      inTable && id ? { kind: 'long', value: patterns[0], id, position } : wideSource(patterns, data, grid, 'grid'),
    varies: args.words('varies', 1, VARIES)[0] ?? 'position',
    sizes: args.sizes(2),
    kinds,
    period,
  };
}

/** The curve of each row of the data, if it has one. */
export function curvesByRow(source: Source, data: Frame, table: Frame | undefined, warn: Warn): (Series | undefined)[] {
  if (source.kind === 'wide') {
    const { series, curveOf } = readCurves(source, data);
    return Array.from(curveOf, (m) => series[m]);
  }
  if (!table) refuseOption('curves', `must give the long table that holds "${source.value}"`);
  const { series, firstRows, curveOf } = readCurves(source, table);
  const unplaced = table.numbers(source.value).filter((value, i) => curveOf[i] < 0 && !Number.isNaN(value)).length;
  if (unplaced > 0)
    warn('rows-dropped', `Left out ${counted(unplaced, 'value')} of "${source.value}" without a position or id.`);
  const byKey = new Map(keysOf(table.select(source.id).take(firstRows), source.id).map((key, m) => [key, series[m]]));
  return keysOf(data, source.id).map((key) => byKey.get(key));
}

/** The data with a column for each term, which is missing where a row has no curve. */
export function marked(
  data: Frame,
  labels: readonly string[],
  curves: readonly (readonly (Series | undefined)[])[],
): Frame {
  return data.with(
    new Map(labels.map((label, c) => [label, Float64Array.from(curves[c], (curve) => (curve ? 0 : NaN))])),
  );
}

/** @param count the most eigenfunctions to use */
export function learnTerm(
  observed: Observed,
  time: { name: string; values: Float64Array } | undefined,
  count: number,
  warn: Warn,
): CurveTerm {
  const { label, varies, sizes, kinds, period, smoother, components, unit } = observed;
  const { grid } = smoother;
  const size = varies === 'both' ? 5 : 10;
  let term: CurveTerm = {
    label,
    varies,
    smoother,
    loadings: fromColumns(grid.length, [grid.map(() => 1)]),
    centre: grid.map(() => 0),
  };
  if (varies === 'position' || varies === 'both') {
    if (components)
      term = {
        ...term,
        centre: components.mean,
        loadings: takeColumns(components.functions, range(Math.min(count, components.shares.length))),
      };
    else {
      const basis = learnMargin(label, grid, { kind: kinds[0] ?? 'cr', size: sizes[0] ?? size, period }, warn);
      term = { ...term, loadings: evaluateBasis(basis, [grid]), roughness: basis.penalty };
    }
  }
  term = { ...term, loadings: scaleMatrix(term.loadings, 1 / unit) };
  if (varies === 'position' || varies === 'none') return term;
  if (!time) refuseOption('time', `must name the column over which the effect of ${label} varies`);
  const basis = learnMargin(
    time.name,
    time.values,
    { kind: kinds.at(-1) ?? 'cr', size: sizes.at(-1) ?? size, period },
    warn,
  );
  if (basis.penalty.length * term.loadings.cols > MOST_COLUMNS)
    throw new TaulineError(
      'design-too-large',
      `${label} would have over ${MOST_COLUMNS} columns. Lower "k" or "components".`,
    );
  return { ...term, time: basis };
}

/** Columns in position times the splines in time, if the effect has them. */
export function overTime({ time }: CurveTerm, x: DenseMatrix, at: Float64Array): DenseMatrix {
  return time ? rowTensor(x, evaluateBasis(time, [at])) : x;
}

/** The term's columns, with a row for each curve and its time. */
export function curveColumns(term: CurveTerm, curves: DenseMatrix, at: Float64Array): DenseMatrix {
  const integrals = transpose(
    scoresOf({ mean: term.centre, functions: term.loadings }, meanWeights(term.smoother.grid), curves),
  );
  return overTime(term, integrals, at);
}

export function curveBlock(term: CurveTerm, curves: DenseMatrix, at: Float64Array): Block {
  const { label, loadings, roughness, time } = term;
  // An integral that is 0 in every row is left with rounding error, which must not be taken for a covariate.
  const x = mapColumns(curveColumns(term, curves, at), (values) => (maxAbs(values) < 1e-10 ? values.fill(0) : values));
  if (!time) return { label, x, penalties: roughness ? [{ label, values: roughness }] : [] };
  const [inPosition, inTime] = tensorPenalties([roughness ?? new Float64Array(loadings.cols), time.penalty]);
  if (roughness)
    return {
      label,
      x,
      penalties: [
        { label: `${label}[position]`, values: inPosition },
        { label: `${label}[time]`, values: inTime },
      ],
    };
  const penalties = range(loadings.cols).map((k) => ({
    label: loadings.cols > 1 ? `${label}[score${k + 1}]` : label,
    values: inTime.map((value, c) => (c % loadings.cols === k ? value : 0)),
  }));
  return { label, x, penalties };
}

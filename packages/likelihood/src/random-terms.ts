import { dropUnusedLevels, formulaColumns, Frame, quoteName, refuseLag, TaulineError } from '@tauline/core';
import type { Context, Design, FactorColumn, Schema } from '@tauline/core';
import { perState } from '@tauline/core/internal';
import { column, fromColumns, type DenseMatrix } from '@tauline/numeric';

/** What was learnt of the random effects of one grouping factor. It is plain data, to be saved with a fit. */
export interface RandomSchema {
  /** The columns whose combinations are the clusters. */
  readonly group: readonly string[];
  readonly levels: readonly string[];
  /** The left side of each `(… | group)`. */
  readonly parts: readonly Schema[];
  /** The name of each effect. */
  readonly names: readonly string[];
  /** Effects with the same number may be correlated. */
  readonly families: readonly number[];
}

export interface RandomTerm {
  readonly schema: RandomSchema;
  readonly z: DenseMatrix;
  /** Each row's position in `schema.levels`. */
  readonly codes: Int32Array;
}

/** The grouping factors of a right side: `a/b` stands for `a` and `a:b`. */
function groupings(text: string): string[][] {
  const outer: string[] = [];
  return (text.match(/(?:`(?:[^`\\]|\\.)*`|[^/])+/g) ?? []).map((piece) => {
    const names = /^[^(]*$|^factor\(.*\)$|^`/.test(piece) ? formulaColumns(`~ ${piece}`) : [];
    const plain = names.map(quoteName).join(':');
    if (names.length === 0 || (piece !== plain && piece !== `factor(${plain})`)) {
      throw new TaulineError(
        'bad-formula',
        `After "|" write a column, or columns joined by ":" or "/", not "${text}".`,
      );
    }
    outer.push(...names);
    return [...outer];
  });
}

function clusters(data: Frame, group: readonly string[]): FactorColumn {
  const factors = group.map((name) => dropUnusedLevels(data.factor(name)));
  if (factors.length === 1) return factors[0];
  const part = (level: string): string => (/[:"]/.test(level) ? JSON.stringify(level) : level);
  const label = (_: number, i: number): string | null =>
    factors.some(({ codes }) => codes[i] < 0)
      ? null
      : factors.map(({ codes, levels }) => part(levels[codes[i]])).join(':');
  return Frame.from({ label: Array.from(factors[0].codes, label) }).factor('label');
}

function sideBySide(parts: readonly DenseMatrix[]): DenseMatrix {
  return fromColumns(
    parts[0].rows,
    parts.flatMap((part) => Array.from({ length: part.cols }, (_, j) => column(part, j))),
  );
}

/**
 * Reads the terms `(x | g)`, `(x || g)`, `(1 | a/b)` and `(1 | a:b)` of a design made with `specials: ['|']`. The terms
 * of one grouping factor are joined, and stay uncorrelated with each other.
 */
export function readRandomTerms(design: Pick<Design, 'specials' | 'data'>, context: Context): RandomTerm[] {
  const found = new Map<string, { group: string[]; sides: Design<DenseMatrix>[]; families: number[] }>();
  for (const { name, text, args } of design.specials) {
    if (name !== '|') continue;
    refuseLag(`~ ${args[0].text}`, 'random slopes');
    const side = context.design(design.data, { formula: `~ ${args[0].text}`, response: 'none' });
    if (side.x.cols === 0 || side.rowsDropped > 0)
      throw new TaulineError('bad-formula', `The left side of "(${text})" must give a value for every row.`);
    const independent = text.startsWith('||', args[0].text.length + 1);
    for (const group of groupings(args[1].text)) {
      const key = JSON.stringify(group.toSorted());
      const entry = found.get(key) ?? { group, sides: [], families: [] };
      const first = entry.families.length;
      entry.families.push(...side.names.map((_, a) => first + (independent ? a : 0)));
      entry.sides.push(side);
      found.set(key, entry);
    }
  }
  return [...found.values()].map(({ group, sides, families }) => {
    const { codes, levels } = clusters(design.data, group);
    const names = sides.flatMap((side) => side.names);
    const repeated = names.find((name, a) => names.indexOf(name) < a);
    if (repeated) {
      const message = `"${repeated}" varies by "${group.join(':')}" twice. Write (0 + x | g) for a slope without an intercept.`;
      throw new TaulineError('bad-formula', message);
    }
    const schema = { group, levels, names, families, parts: sides.map((side) => side.schema) };
    return { schema, codes, z: sideBySide(sides.map(({ x }) => x)) };
  });
}

const positionsOf = perState(({ levels }: RandomSchema) => new Map(levels.map((level, k) => [level, k])));

/** A term for new rows, which must be complete in its covariates. A cluster that is new or missing has the code −1. */
export function codeRandomTerm(schema: RandomSchema, data: Frame, context: Context): RandomTerm {
  const { codes, levels } = clusters(data, schema.group);
  const known = positionsOf(schema);
  return {
    schema,
    z: sideBySide(schema.parts.map((part) => context.code(data, part, {}).x)),
    codes: codes.map((code) => known.get(levels[code]) ?? -1),
  };
}

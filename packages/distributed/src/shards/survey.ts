// A formula learns its knots and levels from a stand-in table that has the pooled margins of the shards.
import { dropUnusedLevels, Frame, sortLevels, TaulineError, type Column } from '@tauline/core';
import { range } from '@tauline/numeric';
import { weightedQuantiles } from '@tauline/numeric/internal';

/** What a shard tells of one column. */
export interface Margin {
  readonly kind: Column['kind'];
  readonly rows: number;
  /** Equally spaced order statistics, from the least to the greatest. */
  readonly points?: Float64Array;
  readonly levels?: readonly string[];
  /** The column looks like an identifier, so its levels are held back. */
  readonly withheld?: boolean;
}

const POINTS = 257;
const STAND_IN_ROWS = 4097;

/** @param quantiles whether anything is learnt from numbers; if not, none is sent */
export function margins(frame: Frame, quantiles: boolean): Map<string, Margin> {
  const rows = frame.rowCount;
  const describe = (column: Column): Margin => {
    const { kind } = column;
    if (column.kind === 'factor') {
      const { levels } = dropUnusedLevels(column);
      return rows >= 50 && levels.length > 0.9 * rows ? { kind, rows, withheld: true } : { kind, rows, levels };
    }
    if (!quantiles) return { kind, rows };
    const sorted = column.values.toSorted();
    const length = Math.min(POINTS, rows);
    const at = (_: unknown, k: number): number => sorted[Math.round((k * (rows - 1)) / Math.max(1, length - 1))];
    return { kind, rows, points: Float64Array.from({ length }, at) };
  };
  return new Map(frame.names.map((name, k) => [name, describe(frame.columns[k])]));
}

export function sortedLevels(levels: Iterable<string>): readonly string[] {
  return sortLevels({ kind: 'factor', codes: new Int32Array(), levels: [...new Set(levels)] }).levels;
}

function pooledQuantiles(parts: readonly Margin[], length: number): Float64Array {
  const points = parts.flatMap((part) => [...(part.points ?? [])]);
  if (points.length === 0) return new Float64Array(length).fill(1);
  const weights = parts.flatMap(({ points = [], rows }) => Array.from(points, () => rows / points.length));
  const levels = range(length).map((k) => k / (length - 1));
  return weightedQuantiles(Float64Array.from(points), Float64Array.from(weights), levels, 'upper');
}

/** The columns that some shards read as true and false, having only the yes and no of what others hold as categories. */
export function textInSome(surveys: readonly ReadonlyMap<string, Margin>[]): string[] {
  const isEver = (name: string, kind: Column['kind']): boolean => surveys.some((each) => each.get(name)?.kind === kind);
  return [...(surveys[0]?.keys() ?? [])].filter((name) => isEver(name, 'factor') && isEver(name, 'boolean'));
}

/** All the shards' levels: in the order that the files record, if they record one, and otherwise sorted. */
function joinedLevels(parts: readonly Margin[]): readonly string[] {
  const lists = parts.map(({ levels = [] }) => levels).sort((a, b) => b.length - a.length);
  const hasOwnOrder = lists.some((levels) => String(sortedLevels(levels)) !== String(levels));
  return hasOwnOrder ? [...new Set(lists.flat())] : sortedLevels(lists.flat());
}

/** The stand-in table, and the levels of the text columns that are known in full. */
export function standIn(
  shards: readonly string[],
  surveys: readonly ReadonlyMap<string, Margin>[],
): { frame: Frame; levels: Map<string, readonly string[]> } {
  const names = [...new Set(surveys.flatMap((survey) => [...survey.keys()]))];
  const parts = names.map((name) =>
    surveys.map((survey, k) => {
      const own = survey.get(name);
      const first = surveys[0].get(name);
      if (!own)
        throw new TaulineError(
          'unknown-column',
          `The shard "${shards[k]}" lacks the column "${name}", which another has.`,
        );
      if (own.kind === first?.kind) return own;
      const types = `a ${first?.kind} in "${shards[0]}" and a ${own.kind} in "${shards[k]}"`;
      throw new TaulineError('mixed-column', `Column "${name}" is ${types}. Correct it, or read it with "asText".`);
    }),
  );
  const found = parts.map(joinedLevels);
  const length = Math.max(STAND_IN_ROWS, ...found.map((levels) => 2 * levels.length));
  const levels = new Map<string, readonly string[]>();
  const columns = parts.map((own, j): [string, Column] => {
    const { kind } = own[0];
    if (kind !== 'factor') return [names[j], { kind, values: pooledQuantiles(own, length) }];
    if (!own.some(({ withheld }) => withheld)) levels.set(names[j], found[j]);
    const some = found[j].length > 0 ? found[j] : ['?'];
    // A formula may compare an identifier with a level that was held back.
    const column = {
      kind,
      levels: some,
      codes: Int32Array.from({ length }, (_, i) => i % some.length),
      open: !levels.has(names[j]),
    };
    return [names[j], column];
  });
  return { frame: Frame.from(new Map(columns)), levels };
}

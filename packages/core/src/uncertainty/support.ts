// How many rows and clusters stand behind each coefficient of a design.
import { isSparse, multiply, range, takeColumns, takeRows, type Matrix } from '@tauline/numeric';
import type { Design } from '../design/design';
import type { Schema } from '../design/schema';

/** A large design is judged on about this many rows, wherever they are enough. */
const SAMPLE_ROWS = 1000;
/** Its multiples shift each sampled row, so that the sample does not fall in step with a cycle in the data. */
const GOLDEN = 0.618034;

/** The rows that alone tell how far the first of some coefficients lies from the others. */
export interface Support {
  /** Adding a number to the first of these, and taking it from the rest, moves the fit in these rows only. */
  readonly terms: readonly string[];
  /** For censored data, the events among them. */
  readonly rows: number;
  /** Infinite if the design has none. */
  readonly clusters: number;
}

/** Evenly spread rows of a design, or all of a small one. */
export function sampleOf({ x }: { readonly x: Matrix }): { rows: number[]; x: Matrix } {
  const count = Math.min(x.rows, SAMPLE_ROWS);
  const rows = range(count).map((k) => Math.floor(((k + ((k * GOLDEN) % 1)) * x.rows) / count));
  return { rows, x: count < x.rows ? takeRows(x, rows) : x };
}

/** The flags of a `Surv()` response. */
export function eventsOf({ response }: Design): Float64Array | undefined {
  return response?.kind === 'matrix' && response.labels[1]?.startsWith('event:') ? response.columns[1] : undefined;
}

/** A reference level has no column: its rows are those where a column differs from the sum of its products with the factor. */
function referenceSets({ terms, variables, names }: Schema): string[][] {
  return terms.flatMap(({ parts, start, count }) => {
    const sizes = parts.map(({ variable, skip }) => variables[variable].levels.length - skip || 1);
    return parts.flatMap(({ variable, skip }, k) => {
      if (!skip && variables[variable].kind !== 'number') return [];
      const rest = JSON.stringify(parts.filter((part) => part !== parts[k]));
      const parent = terms.find((term) => JSON.stringify(term.parts) === rest);
      const stride = sizes.slice(0, k).reduce((product, size) => product * size, 1);
      if (!parent && parts.length > 1) return [];
      return range(count / sizes[k]).map((j) => {
        const first = start + (j % stride) + (j - (j % stride)) * sizes[k];
        const products = range(sizes[k]).map((level) => names[first + level * stride]);
        return [parent ? names[parent.start + j] : '(Intercept)', ...products];
      });
    });
  });
}

/** The rows in which the first column differs from the sum of the others. */
function movedRows(x: Matrix, columns: readonly number[]): Iterable<number> {
  const [first] = columns;
  if (isSparse(x) && columns.length === 1) return x.rowIndex.subarray(x.colStart[first], x.colStart[first + 1]);
  const signs = columns.map((j) => (j === first ? 1 : -1));
  const moves = multiply(takeColumns(x, columns), signs);
  const rows: number[] = [];
  for (let i = 0; i < moves.length; i++) if (moves[i] !== 0) rows.push(i);
  return rows;
}

/** The columns and reference levels that have fewer rows or clusters than are `enough`. */
export function scantSupport(design: Design, enough: Omit<Support, 'terms'>): Support[] {
  const { names, schema, cluster } = design;
  const events = eventsOf(design);
  const sample = sampleOf(design);
  const positions = new Map(names.map((name, j) => [name, j]));
  /** The counts, unless they reach what is enough. */
  const countIn = (x: Matrix, terms: string[], rowAt?: number[]): Support | undefined => {
    const columns = terms.flatMap((term) => positions.get(term) ?? []);
    const seen = new Set<number>();
    const support = { terms: columns.map((j) => names[j]), rows: 0, clusters: cluster ? 0 : Infinity };
    for (const k of movedRows(x, columns)) {
      const i = rowAt?.[k] ?? k;
      support.rows += events?.[i] ?? 1;
      if (cluster) support.clusters = seen.add(cluster.codes[i]).size;
      if (support.rows >= enough.rows && support.clusters >= enough.clusters) return undefined;
    }
    return support;
  };
  return [...names.map((name) => [name]), ...referenceSets(schema)]
    .filter((terms) => positions.has(terms[0]) && countIn(sample.x, terms, sample.rows))
    .flatMap((terms) => countIn(design.x, terms) ?? []);
}

// The scans of one block of rows that is at hand, such as a shard, and how the answers of several blocks are joined.
import { checkLoss, gather, multiplyTransposed, product, residualsOf, rowOf, stackRows, sum } from '@tauline/numeric';
import { takeRows, type DenseMatrix } from '@tauline/numeric';
import { joined, plus, rowLengths } from '@tauline/numeric/internal';
import type { Band, MovedRows, Split, Verdict } from './scans';

/** Rows this far inside the band were surely sent, however their distance was rounded then. */
const WELL_INSIDE = 0.999;

type Block = Pick<MovedRows, 'x' | 'y'> & Partial<MovedRows>;

/** Equal rows have equal keys. */
export function rowKey({ x, y }: Block, row: number): string {
  return `${y[row]},${rowOf(x, row).join()}`;
}

/** Some rows. Equal ones become one, with their total weight. */
function merged(block: Block, rows: readonly number[]): MovedRows {
  const groups = new Map<string, { row: number; weight: number }>();
  for (const row of rows) {
    const key = rowKey(block, row);
    const group = groups.get(key) ?? { row, weight: 0 };
    group.weight += block.weights?.[row] ?? 1;
    groups.set(key, group);
  }
  const chosen = [...groups.values()].map(({ row }) => row);
  const weights = Float64Array.from(groups.values(), ({ weight }) => weight);
  return { x: takeRows(block.x, chosen), y: gather(block.y, chosen), weights };
}

/** How far the band reaches from the anchor at each row. */
function reachOf(x: DenseMatrix, { root, width, tolerance }: Band): Float64Array {
  const reach = rowLengths(product(x, root));
  for (let i = 0; i < reach.length; i++) reach[i] = width === Infinity ? width : tolerance + width * reach[i];
  return reach;
}

/** It merges equal rows, and pools no others. */
export function splitRows(block: Block, band: Band): Split {
  const { x, weights } = block;
  const { tau } = band;
  const residuals = residualsOf(block, band.anchor);
  const reach = reachOf(x, band);
  const inside: number[] = [];
  const slopes = new Float64Array(x.rows);
  for (let i = 0; i < x.rows; i++) {
    if (Math.abs(residuals[i]) <= reach[i]) inside.push(i);
    else slopes[i] = (weights ? weights[i] : 1) * (residuals[i] < 0 ? tau - 1 : tau);
  }
  return { rows: merged(block, inside), linear: multiplyTransposed(x, slopes) };
}

export function verifyRows(block: Block, request: { band: Band; candidate: Float64Array; most: number }): Verdict {
  const { band, candidate, most } = request;
  const before = residualsOf(block, band.anchor);
  const after = residualsOf(block, candidate);
  const flipped: number[] = [];
  for (let i = 0; i < after.length; i++) if ((before[i] < 0 ? after[i] : -after[i]) > band.tolerance) flipped.push(i);
  const reach = reachOf(takeRows(block.x, flipped), band);
  const crossed = flipped.filter((i, k) => Math.abs(before[i]) > WELL_INSIDE * reach[k]);
  return {
    crossed: crossed.length > most ? null : merged(block, crossed),
    loss: checkLoss(after, band.tau, block.weights),
  };
}

export function joinRows(parts: readonly MovedRows[]): MovedRows {
  return {
    x: stackRows(parts[0].x, ...parts.slice(1).map(({ x }) => x)),
    y: joined(parts.map(({ y }) => y)),
    weights: joined(parts.map(({ weights }) => weights)),
  };
}

export function joinSplits(parts: readonly Split[]): Split {
  const linear = parts.map((part) => part.linear).reduce((total, own) => plus(total, own));
  return { rows: joinRows(parts.map(({ rows }) => rows)), linear };
}

export function joinVerdicts(parts: readonly Verdict[]): Verdict {
  const sent = parts.flatMap(({ crossed }) => crossed ?? []);
  return { crossed: sent.length < parts.length ? null : joinRows(sent), loss: sum(parts.map(({ loss }) => loss)) };
}

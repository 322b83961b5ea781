// Where workspaces lie. Each heap is a stack of blocks, with room over the first for the smaller ones that work on it
// opens, so that a kernel can read one and write another.
import { createHeap, HEAP_START, type Heap } from './heap';

const MEGABYTE = 2 ** 20;
const MAX_BYTES = 2 ** 32 - 2 ** 17;
/** A new heap has half as much room again as was asked for, within these bounds. More would only hasten the collector. */
const HEADROOM = { least: 2 * MEGABYTE, most: 32 * MEGABYTE };
const POOL = { bytes: 200 * MEGABYTE, heaps: 12 };
/** Older heaps that are in use are forgotten, so that a workspace that is never released can still be collected. */
const MOST_IN_USE = 3;

interface Stack {
  readonly heap: Heap;
  readonly size: number;
  readonly blocks: Block[];
  /** The end of the highest block that it has ever held. */
  reached: number;
}

/** The part of a heap that one workspace holds. */
export interface Block {
  readonly stack: Stack;
  readonly start: number;
  readonly end: number;
  /** Whether its pages may be untouched, so that the first write to each is slow. */
  readonly isFresh: boolean;
  isReleased: boolean;
}

/** The newest first. */
const inUse: Stack[] = [];
// Empty heaps, smallest first. Touching fresh pages costs more than using them, so a few are kept; they carry no state
// from one use to the next.
const pool: Stack[] = [];
// Heaps too large to keep are still worth having if the collector has not taken them yet.
let discarded: WeakRef<Stack>[] = [];

function topOf({ blocks }: Stack): number {
  return blocks.length > 0 ? blocks[blocks.length - 1].end : HEAP_START;
}

function emptyStack(bytes: number): Stack {
  const needed = HEAP_START + bytes;
  if (needed > MAX_BYTES)
    throw new RangeError(`This step needs ${(needed / 2 ** 30).toFixed(1)} GB of working memory; the limit is 4 GB.`);
  const pooled = pool.findIndex(({ size }) => size >= needed);
  if (pooled >= 0) return pool.splice(pooled, 1)[0];
  const found = discarded.findIndex((held) => (held.deref()?.size ?? 0) >= needed);
  if (found >= 0) return discarded.splice(found, 1)[0].deref() as Stack;
  const size = Math.min(MAX_BYTES, needed + Math.min(HEADROOM.most, Math.max(HEADROOM.least, bytes / 2)));
  return { heap: createHeap(Math.ceil(size)), size, blocks: [], reached: 0 };
}

export function openBlock(bytes: number): Block {
  let stack = inUse.find((each) => topOf(each) + bytes <= each.size);
  if (!stack) {
    stack = emptyStack(bytes);
    if (inUse.unshift(stack) > MOST_IN_USE) inUse.pop();
  }
  const start = topOf(stack);
  const block = { stack, start, end: start + bytes, isFresh: start + bytes > stack.reached, isReleased: false };
  stack.blocks.push(block);
  stack.reached = Math.max(stack.reached, block.end);
  return block;
}

function addToPool(stack: Stack): void {
  const larger = pool.findIndex(({ size }) => size >= stack.size);
  pool.splice(larger < 0 ? pool.length : larger, 0, stack);
  while (pool.length > POOL.heaps || pool.reduce((sum, { reached }) => sum + reached, 0) > POOL.bytes)
    discarded = [new WeakRef(pool.pop() as Stack), ...discarded.slice(0, 2)];
}

export function releaseBlock(block: Block): void {
  const { stack } = block;
  const { blocks } = stack;
  block.isReleased = true;
  while (blocks.length > 0 && blocks[blocks.length - 1].isReleased) blocks.pop();
  if (blocks.length > 0) return;
  if (inUse.includes(stack)) inUse.splice(inUse.indexOf(stack), 1);
  addToPool(stack);
}

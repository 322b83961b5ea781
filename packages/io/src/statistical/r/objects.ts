import type { Cursor } from '../cursor';

export type Attributes = ReadonlyMap<string, RObject>;

/** A vector that is left in the file until it is wanted. */
export interface StoredVector {
  readonly type: 'logical' | 'integer' | 'double' | 'character';
  readonly length: number;
  readonly contents: Cursor;
}

/** `1:n` and its like, which R stores as three numbers. */
interface Sequence {
  readonly type: 'sequence';
  readonly length: number;
  readonly first: number;
  readonly step: number;
}

/** The result of `as.character` on numbers, which R stores as those numbers. */
interface NumbersAsText {
  readonly type: 'numbers-as-text';
  readonly length: number;
  readonly numbers: RObject;
  /** R's option `scipen`: by how many characters the fixed notation may be longer than the scientific. */
  readonly penalty: number;
}

interface List {
  readonly type: 'list';
  readonly items: readonly RObject[];
}

/** R's linked list, which holds attributes and the objects of an .RData file. */
export interface PairList {
  readonly type: 'pairs';
  readonly items: readonly RObject[];
  readonly tags: readonly string[];
}

interface RSymbol {
  readonly type: 'symbol';
  readonly name: string;
}

/** Functions, environments and whatever else no table needs. */
interface Other {
  readonly type: 'null' | 'other';
}

export type RObject = (StoredVector | Sequence | NumbersAsText | List | PairList | RSymbol | Other) & {
  readonly attributes?: Attributes;
};

export const NULL: RObject = { type: 'null' };
export const OTHER: RObject = { type: 'other' };

export function attributesOf(pairs: RObject): Attributes | undefined {
  return pairs.type === 'pairs' ? new Map(pairs.tags.map((tag, k) => [tag, pairs.items[k]])) : undefined;
}

export function attribute(object: RObject, name: string): RObject {
  return object.attributes?.get(name) ?? NULL;
}

/** The length of a vector of numbers or text, and 0 for anything else. */
export function lengthOf(object: RObject): number {
  return 'length' in object ? object.length : 0;
}

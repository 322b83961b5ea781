// R's serialization, versions 2 and 3, after the section "Serialization Formats" of the manual "R Internals".
// Nothing in a file is ever evaluated: functions, promises and environments are only passed over.
import { LIMITS, overLimit } from '../../limits';
import { expectThat, type Cursor } from '../cursor';
import { expandAltrep } from './altrep';
import { attributesOf, NULL, OTHER, type Attributes, type RObject, type StoredVector } from './objects';
import { skipString, type VectorReader } from './vectors';

const TYPE = {
  symbol: 1,
  pairs: 2,
  closure: 3,
  environment: 4,
  promise: 5,
  call: 6,
  special: 7,
  builtin: 8,
  string: 9,
  logical: 10,
  integer: 13,
  double: 14,
  complex: 15,
  character: 16,
  dots: 17,
  list: 19,
  expression: 20,
  bytecode: 21,
  pointer: 22,
  weakReference: 23,
  raw: 24,
  s4: 25,
  altrep: 238,
  pairsWithAttributes: 239,
  callWithAttributes: 240,
  sharedCallReference: 243,
  sharedCall: 244,
  persistent: 247,
  package: 248,
  namespace: 249,
  null: 254,
  reference: 255,
};
/** The base, empty and global environments and the like, which have no contents in a file. */
const CONSTANT_TYPES = new Set([241, 242, 250, 251, 252, 253]);
const LINKED_TYPES = new Set([TYPE.pairs, TYPE.closure, TYPE.promise, TYPE.call, TYPE.dots]);
const CALL_TYPES = new Set([TYPE.pairs, TYPE.call, TYPE.pairsWithAttributes, TYPE.callWithAttributes, TYPE.sharedCall]);
const TYPE_MASK = 0xff;
const HAS_ATTRIBUTES = 1 << 9;
const HAS_TAG = 1 << 10;

const DEEPEST_NESTING = 500;
/** The vectors, lists and other objects that are held at once. The cells of a vector do not count. */
const MOST_OBJECTS = 2_000_000;

export class Unserializer {
  /** Symbols and environments are written once, and after that by their place in this list. */
  readonly #references: RObject[] = [];
  #depth = 0;
  #objectCount = 0;

  constructor(
    readonly file: Cursor,
    readonly vectors: VectorReader,
  ) {}

  read(flags = this.file.int32()): RObject {
    this.#objectCount++;
    if (this.#objectCount + this.#references.length > MOST_OBJECTS) this.#refuse(`${MOST_OBJECTS} objects`);
    return this.#nested(() => this.#readObject(flags));
  }

  #refuse(limit: string): never {
    throw overLimit(this.vectors.reading, 'what it holds', limit, 'Save the data frame alone, with saveRDS.');
  }

  #nested<Value>(read: () => Value): Value {
    this.#depth++;
    if (this.#depth > DEEPEST_NESTING) this.#refuse(`${DEEPEST_NESTING} levels of nesting`);
    const value = read();
    this.#depth--;
    return value;
  }

  /** Reads objects that are not kept. */
  #discard(count: number): void {
    const objectCount = this.#objectCount;
    for (let k = 0; k < count; k++) {
      this.read();
      this.#objectCount = objectCount;
    }
  }

  #remember(object: RObject): RObject {
    this.#references.push(object);
    return object;
  }

  #readObject(flags: number): RObject {
    const { file } = this;
    const type = flags & TYPE_MASK;
    if (CONSTANT_TYPES.has(type)) return OTHER;
    if (LINKED_TYPES.has(type)) return this.#readLinked(flags);
    switch (type) {
      case TYPE.null:
        return NULL;
      case TYPE.reference: {
        const object = this.#references[(flags >>> 8 || file.int32()) - 1];
        expectThat(object, 'it refers to an object that is not there');
        return object;
      }
      case TYPE.symbol:
        return this.#remember({ type: 'symbol', name: this.vectors.string(file) ?? '' });
      case TYPE.persistent:
      case TYPE.package:
      case TYPE.namespace:
        file.skip(4);
        this.#discard(file.int32());
        return this.#remember(OTHER);
      case TYPE.environment:
        file.skip(4);
        this.#remember(OTHER);
        this.#discard(4); // Its parent, its variables as a list and as a hash table, and its attributes.
        return OTHER;
      case TYPE.altrep: {
        const info = this.read();
        const state = this.read();
        return { ...expandAltrep(info, state, this.vectors), attributes: this.#readAttributes() };
      }
      default: {
        const object = this.#readContents(type);
        return flags & HAS_ATTRIBUTES ? { ...object, attributes: this.#readAttributes() } : object;
      }
    }
  }

  #readAttributes(): Attributes | undefined {
    return attributesOf(this.read());
  }

  /** Follows the links in a loop, so that a long list is not a deep one. */
  #readLinked(firstFlags: number): RObject {
    const items: RObject[] = [];
    const tags: string[] = [];
    let flags = firstFlags;
    for (; LINKED_TYPES.has(flags & TYPE_MASK); flags = this.file.int32()) {
      if (flags & HAS_ATTRIBUTES) this.#discard(1);
      const tag = flags & HAS_TAG ? this.read() : NULL;
      tags.push(tag.type === 'symbol' ? tag.name : '');
      items.push(this.read());
    }
    const tail = this.read(flags);
    if (tail !== NULL) items.push(tail);
    return (firstFlags & TYPE_MASK) === TYPE.pairs ? { type: 'pairs', items, tags } : OTHER;
  }

  #readLength(): number {
    const length = this.file.int32();
    expectThat(length >= -1, 'a length is negative');
    return length >= 0 ? length : this.file.uint(4) * 2 ** 32 + this.file.uint(4);
  }

  #readNumbers(type: StoredVector['type'], cellBytes: number): StoredVector {
    const length = this.#readLength();
    return { type, length, contents: this.file.section(length * cellBytes) };
  }

  #readStrings(): StoredVector {
    const { file } = this;
    const length = this.#readLength();
    const start = file.position;
    for (let i = 0; i < length; i++) skipString(file);
    const end = file.position;
    return { type: 'character', length, contents: file.seek(start).section(end - start) };
  }

  #readList(): RObject {
    const length = this.#readLength();
    if (length <= LIMITS.columns) return { type: 'list', items: this.file.list(length, () => this.read()) };
    // So long a list is no table that could be read.
    this.#discard(length);
    return OTHER;
  }

  /** Reads an object of a type whose attributes come after its contents. */
  #readContents(type: number): RObject {
    const { file } = this;
    switch (type) {
      case TYPE.logical:
        return this.#readNumbers('logical', 4);
      case TYPE.integer:
        return this.#readNumbers('integer', 4);
      case TYPE.double:
        return this.#readNumbers('double', 8);
      case TYPE.character:
        return this.#readStrings();
      case TYPE.list:
      case TYPE.expression:
        return this.#readList();
      case TYPE.complex:
        file.skip(16 * this.#readLength());
        break;
      case TYPE.raw:
        file.skip(this.#readLength());
        break;
      case TYPE.string:
      case TYPE.special:
      case TYPE.builtin:
        file.skip(Math.max(0, file.int32()));
        break;
      case TYPE.pointer:
        this.#remember(OTHER);
        this.#discard(2);
        break;
      case TYPE.weakReference:
        this.#remember(OTHER);
        break;
      case TYPE.bytecode:
        file.skip(4);
        this.#skipBytecode();
        break;
      default:
        expectThat(type === TYPE.s4, `${type} is no type of object`);
    }
    return OTHER;
  }

  /** A compiled function is its instructions, and then its constants, each after its type. */
  #skipBytecode(): void {
    this.#discard(1);
    for (let left = this.file.int32(); left > 0; left--) {
      const type = this.file.int32();
      this.#nested(() => (type === TYPE.bytecode ? this.#skipBytecode() : this.#skipConstant(type)));
    }
  }

  /** The calls among the constants have a form of their own, in which they can share parts. */
  #skipConstant(firstType: number): void {
    const { file } = this;
    let type = firstType;
    for (; CALL_TYPES.has(type); type = file.int32()) {
      if (type === TYPE.sharedCall) {
        file.skip(4);
        type = file.int32();
      }
      const hasAttributes = type === TYPE.pairsWithAttributes || type === TYPE.callWithAttributes;
      this.#discard(hasAttributes ? 2 : 1); // The attributes and the tag.
      this.#nested(() => this.#skipConstant(file.int32()));
    }
    if (type === TYPE.sharedCallReference) file.skip(4);
    else this.#discard(1);
  }
}

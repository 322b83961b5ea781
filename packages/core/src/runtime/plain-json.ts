import type { DenseMatrix } from '@tauline/numeric';
import { Frame } from '../frame/frame';
import { packMatrix, unpackMatrix, type PackedMatrix } from './packed-matrix';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

const TYPED_ARRAYS = { Float64Array, Float32Array, Int32Array, Uint32Array, Int8Array, Uint8Array };

function encodeNumber(value: number): number | string {
  return Number.isFinite(value) ? value + 0 : String(value);
}

function isPlainObject(value: object): boolean {
  return [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

function isMatrix(value: object): value is DenseMatrix {
  const { rows, cols, data } = value as Partial<DenseMatrix>;
  return Object.keys(value).length === 3 && data instanceof Float64Array && data.length === Number(rows) * Number(cols);
}

function encode(value: unknown, pack: boolean): Json {
  const inner = (item: unknown): Json => encode(item, pack);
  if (value === null || value === undefined) return null;
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : { $type: 'number', value: String(value) };
  if (Array.isArray(value)) return value.map(inner);
  if (value instanceof Frame) return { $type: 'Frame', value: inner([...value.toColumns()]) };
  if (value instanceof Map) return { $type: 'Map', value: inner([...value]) };
  for (const [$type, type] of Object.entries(TYPED_ARRAYS)) {
    if (value instanceof type) return { $type, value: Array.from(value, encodeNumber) };
  }
  if (typeof value !== 'object' || !isPlainObject(value))
    throw new TypeError(`Only plain data can be saved, not ${Object(value).constructor?.name}.`);
  if (pack && isMatrix(value)) return { $type: 'Matrix', value: packMatrix(value) };
  const entries = Object.entries(value).flatMap(([key, item]) => (item === undefined ? [] : [[key, inner(item)]]));
  return Object.hasOwn(value, '$type') ? { $type: 'Object', value: entries } : Object.fromEntries(entries);
}

/**
 * Plain data as JSON that loses nothing: typed arrays, maps, frames, NaN and infinities become `{ $type, value }`.
 * Properties that are `undefined` are left out. Functions and other class instances are a `TypeError`.
 */
export function encodeJson(value: unknown): Json {
  return encode(value, false);
}

/** The same with dense matrices packed, as in a saved fit. */
export function encodePacked(value: unknown): Json {
  return encode(value, true);
}

/** The reverse of `encodeJson`. */
export function decodeJson(json: Json): unknown {
  if (typeof json !== 'object' || json === null) return json;
  if (Array.isArray(json)) return json.map(decodeJson);
  const { $type, value } = json;
  if ($type === undefined)
    return Object.fromEntries(Object.entries(json).map(([key, item]) => [key, decodeJson(item)]));
  if ($type === 'number') return Number(value);
  if ($type === 'Matrix') return unpackMatrix(value as PackedMatrix);
  if (Object.hasOwn(TYPED_ARRAYS, String($type)))
    return new TYPED_ARRAYS[$type as keyof typeof TYPED_ARRAYS]((value as Json[]).map(Number));
  const entries = decodeJson(value) as [string, never][];
  if ($type === 'Frame') return Frame.from(new Map(entries));
  return $type === 'Map' ? new Map(entries) : Object.fromEntries(entries);
}

/** Whether a value is made only of what JSON itself has, and numbers of any kind. */
export function isSimple(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function';
  return (Array.isArray(value) || isPlainObject(value)) && Object.values(value).every(isSimple);
}

/** A 32-bit FNV-1a hash that does not depend on spacing or on the order of keys. */
export function checksum(json: Json): string {
  let hash = 0x811c9dc5;
  const feed = (text: string): void => {
    for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  };
  const visit = (node: Json): void => {
    if (typeof node !== 'object' || node === null) return feed(`${JSON.stringify(node)},`);
    feed('(');
    if (Array.isArray(node)) node.forEach(visit);
    else for (const key of Object.keys(node).sort()) [key, node[key]].forEach(visit);
    feed(')');
  };
  visit(json);
  return (hash >>> 0).toString(16).padStart(8, '0');
}

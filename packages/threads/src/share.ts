export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** Whether a copy in another thread would be the same thing. Functions and class instances would not. */
export function isPortable(value: unknown): boolean {
  if (typeof value === 'function' || typeof value === 'symbol') return false;
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || value instanceof Date) return true;
  if (Array.isArray(value)) return value.every(isPortable);
  if (value instanceof Map || value instanceof Set) return [...value.values()].every(isPortable);
  return isRecord(value) && Object.values(value).every(isPortable);
}

/** The value with its large arrays moved to shared memory, where there is any, so that sending it copies little. */
export function share(value: unknown): unknown {
  if (typeof SharedArrayBuffer === 'undefined') return value;
  if (value instanceof Float64Array || value instanceof Int32Array) {
    // A short view of a long buffer would take the whole buffer with it.
    if (value.byteLength < 2 ** 15) return value.slice();
    const buffer = new SharedArrayBuffer(value.byteLength);
    const copy = value instanceof Float64Array ? new Float64Array(buffer) : new Int32Array(buffer);
    copy.set(value);
    return copy;
  }
  if (Array.isArray(value)) return value.map(share);
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [key, share(item)]));
  return isRecord(value) ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, share(item)])) : value;
}

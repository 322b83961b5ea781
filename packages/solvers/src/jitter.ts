import { median } from '@tauline/numeric';

/** A fixed, patternless number in (0, 1) for each index. Solvers use it in place of a stream, so they need no seed. */
export function jitter(index: number): number {
  let x = Math.imul(index + 1, 0x9e3779b1);
  x = Math.imul(x ^ (x >>> 16), 0x21f0aaad);
  x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
  return (((x ^ (x >>> 15)) >>> 0) + 0.5) * 2 ** -32;
}

/** One row from each of `count` equal stretches of the rows, so sorted data are covered evenly. */
export function spacedRows(rows: number, count: number): Int32Array {
  const size = Math.min(rows, Math.ceil(count));
  const chosen = new Int32Array(size);
  for (let k = 0, start = 0; k < size; k++) {
    const end = Math.floor(((k + 1) * rows) / size);
    chosen[k] = start + Math.floor(jitter(k) * (end - start));
    start = end;
  }
  return chosen;
}

/** The typical size of the values over `floor`; 0 if a sample of them has none. */
export function typicalSize(values: Float64Array, floor: number, centre = 0): number {
  const sizes = Array.from(spacedRows(values.length, 200), (i) => Math.abs(values[i] - centre));
  const clear = sizes.filter((size) => size > floor);
  return clear.length > 0 ? median(clear) : 0;
}

/** Breaks ties among the values by adding up to ±size/2 to each. */
export function perturb(values: Float64Array, size: number): void {
  for (let i = 0; i < values.length; i++) values[i] += size * (jitter(i + 0x40000000) - 0.5);
}

import { xoroshiro128plusFromState } from 'pure-rand/generator/xoroshiro128plus';
import { fillNormal } from './ziggurat';

/** A 32-bit mixer in which each input bit affects every output bit. */
function mix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
  return x ^ (x >>> 15);
}

function hash(seed: number, salt: number): number {
  return mix(mix(mix(salt + 0x9e3779b9) ^ seed) + Math.floor(seed / 2 ** 32));
}

/** The seed of the `index`-th stream that descends from `seed`. */
export function deriveSeed(seed: number, index: number): number {
  return (hash(seed, 2 * index + 4) >>> 11) * 2 ** 32 + (hash(seed, 2 * index + 5) >>> 0);
}

/** A seeded stream of random numbers (xoroshiro128+). */
export class Random {
  readonly #generator: { next(): number };
  #spareNormal = NaN;

  /** @param seed a whole number from 0 to 2⁵³ − 1 */
  constructor(seed: number) {
    // The generator's first draws mirror its state, so a small seed has to be spread over all of it.
    this.#generator = xoroshiro128plusFromState([0, 1, 2, 3].map((salt) => hash(seed, salt)));
  }

  /** Strictly between 0 and 1, with 52 random bits. */
  uniform(): number {
    return ((this.#generator.next() >>> 6) * 2 ** 26 + (this.#generator.next() >>> 6) + 0.5) * 2 ** -52;
  }

  /** From 0 to `count` − 1. */
  integer(count: number): number {
    return Math.floor((count < 2 ** 16 ? (this.#generator.next() >>> 0) * 2 ** -32 : this.uniform()) * count);
  }

  /** Standard normal, by the polar method. */
  normal(): number {
    const spare = this.#spareNormal;
    this.#spareNormal = NaN;
    if (!Number.isNaN(spare)) return spare;
    for (;;) {
      const a = 2 * this.uniform() - 1;
      const b = 2 * this.uniform() - 1;
      const square = a * a + b * b;
      if (square >= 1) continue;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      this.#spareNormal = b * factor;
      return a * factor;
    }
  }

  /** Fills an array with standard normal values, several times as fast as `normal` would. */
  normals(out: Float64Array): Float64Array {
    fillNormal(out, this, 0, 1, false);
    return out;
  }

  /** Fills an array with values whose logarithms are normal. */
  lognormals(out: Float64Array, mu: number, sigma: number): Float64Array {
    fillNormal(out, this, mu, sigma, true);
    return out;
  }

  /** With mean 1. */
  exponential(): number {
    return -Math.log(this.uniform());
  }

  /** With scale 1 (Marsaglia and Tsang 2000). */
  gamma(shape: number): number {
    if (!(shape > 0 && shape < Infinity)) throw new RangeError(`A gamma shape must be positive, but is ${shape}.`);
    if (shape < 1) return this.gamma(shape + 1) * this.uniform() ** (1 / shape);
    const d = shape - 1 / 3;
    for (;;) {
      const z = this.normal();
      const v = (1 + z / Math.sqrt(9 * d)) ** 3;
      if (v > 0 && Math.log(this.uniform()) < (z * z) / 2 + d * (1 - v + Math.log(v))) return d * v;
    }
  }

  studentT(df: number): number {
    return this.normal() / Math.sqrt((2 * this.gamma(df / 2)) / df);
  }

  /** Puts `items` in random order, in place. */
  shuffle<List extends { length: number; [index: number]: unknown }>(items: List): List {
    for (let i = items.length - 1; i > 0; i--) {
      const j = this.integer(i + 1);
      const held = items[i];
      items[i] = items[j];
      items[j] = held;
    }
    return items;
  }

  /** `count` different numbers from 0 to `size` − 1, in random order. */
  sample(size: number, count: number): Int32Array {
    const moved = new Map<number, number>();
    return Int32Array.from({ length: Math.min(size, count) }, (_, i) => {
      const j = i + this.integer(size - i);
      const chosen = moved.get(j) ?? j;
      moved.set(j, moved.get(i) ?? i);
      return chosen;
    });
  }
}

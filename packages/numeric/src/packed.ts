import { gather } from './matrix';

/** A vector that is mostly zeros. */
export interface Packed {
  readonly at: Int32Array;
  readonly values: Float64Array;
}

/** The positions, from `from` on, of the values that are not zero. */
export function support(values: ArrayLike<number>, from = 0): number[] {
  const found: number[] = [];
  for (let j = from; j < values.length; j++) if (values[j] !== 0) found.push(j);
  return found;
}

export function pack(values: Float64Array): Packed {
  const at = new Int32Array(support(values));
  return { at, values: gather(values, at) };
}

export function unpack(
  { at, values }: { readonly at: ArrayLike<number>; readonly values: ArrayLike<number> },
  length: number,
): Float64Array {
  const whole = new Float64Array(length);
  for (let k = 0; k < at.length; k++) whole[at[k]] = values[k];
  return whole;
}

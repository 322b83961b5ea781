import betaincinv from '@stdlib/math-base-special-betaincinv';
import type { Tail } from '../special';

export function betaQuantile(p: number, a: number, b: number, tail: Tail = 'lower'): number {
  return betaincinv(p, a, b, tail === 'upper');
}

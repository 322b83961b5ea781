import stdDigamma from '@stdlib/math-base-special-digamma';
import stdTrigamma from '@stdlib/math-base-special-trigamma';

export const digamma: (x: number) => number = stdDigamma;
export const trigamma: (x: number) => number = stdTrigamma;

// The functions that nearly every fit needs. Kept apart, they do not bring along the rarer ones that build on them.
export { default as betainc } from '@stdlib/math-base-special-betainc';
export { default as erfc } from '@stdlib/math-base-special-erfc';
export { default as erfcinv } from '@stdlib/math-base-special-erfcinv';
export { default as gammainc } from '@stdlib/math-base-special-gammainc';
export { default as gammaln } from '@stdlib/math-base-special-gammaln';

export { default as gammaincinv } from '@stdlib/math-base-special-gammaincinv';

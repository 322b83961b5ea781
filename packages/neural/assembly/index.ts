// Single-precision SIMD kernels for training. Their contracts, and scalar twins, are in src/engine.
export { activate, multiply, sumRows } from './units';
export { product } from './product';
export { update } from './update';

// The SIMD kernels. Their contracts, and scalar twins, are in src/kernels. Matrices are column-major; `ld` is the
// distance between columns, in elements. Nothing here allocates.
export { axpy, dot, multiply, multiplyTransposed, rowNorms, scaleRows } from './vector';
export { cross, product } from './tiles';
export { cholesky, eliminate, solveUpper, solveUpperTransposed } from './factor';
export { lineSearch, nearZero, reconcile } from './check-loss';
export { gatherRows, markOver, partition, tally, turnDuals } from './rows';
export { aimPath, boundPath, stepPath } from './central-path';
export { rowsGram, rowsMultiply, rowsQuadratic, rowsTransposed } from './sparse-rows';
export { exp } from './exp';
export { normalTrials } from './normals';

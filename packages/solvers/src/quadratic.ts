export { BoxDual, bestIntercept } from './qp/box-dual';
export { multiplierDescent, primalDualDescent } from './qp/coordinate-descent';
export { ridgeInteriorPoint, type RidgeRows, type RidgeSolution } from './qp/interior-point';
export { pivotedCholesky, type PivotedFactor } from './qp/pivoted-cholesky';
export { RowCache, type GramRows } from './qp/row-cache';
export { sequentialMinimal } from './qp/smo';

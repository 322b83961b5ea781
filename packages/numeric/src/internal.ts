// What Tauline's own packages share. It may change in any release.
export * from './algebra';
export * from './coordinate-descent';
export * from './lbfgs';
export * from './least-squares';
export * from './logarithms';
export * from './own-kernels';
export * from './packed';
export * from './qr-regression';
export * from './quantile-curve';
export * from './scaling';
export { SparseRows } from './sparse-rows';
export { tally, tallyColumns, type Tally } from './tally';
export * from './vectors';
export * from './weighted-quantile';

// What Tauline's own packages share. It may change in any release.
export * from './algebra';
export * from './least-squares';
export * from './logarithms';
export * from './qr-regression';
export * from './scaling';
export { tally, tallyColumns, type Tally } from './tally';
export * from './vectors';
export * from './weighted-quantile';

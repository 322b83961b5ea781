// What Tauline's own packages share. It may change in any release.
export * from './scale-regression';
export * from './clayton';
export * from './copula-densities';
export * from './copulas';
export * from './count-likelihood';
export * from './links';
export * from './log-time-errors';
export * from './loss-likelihood';

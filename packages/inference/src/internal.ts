// What Tauline's own packages share. It may change in any release.
export { centileOptions } from './centiles';
export { contrastOptions, contrastRows, weightedContrast } from './contrast';
export * from './engine/bandwidth';
export * from './engine/density';
export * from './engine/joint-covariance';
export * from './engine/level-warnings';
export * from './engine/sandwich';
export * from './engine/terms';
export * from './engine/wald';
export { jointTestOptions, jointTestRows } from './joint-test';
export { marginOptions } from './margins';

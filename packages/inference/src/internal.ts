// What Tauline's own packages share. It may change in any release.
export { centileOptions } from './centiles';
export { contrastOptions, contrastRows, weightedContrast } from './contrast';
export * from './dependence/cluster-correlation';
export * from './dependence/dependence';
export * from './dependence/sandwich';
export type { Stratum } from './dependence/survey';
export { bandOptions, processTestOptions } from './detached/process-options';
export * from './engine/bandwidth';
export * from './engine/density';
export * from './engine/joint-covariance';
export * from './engine/level-warnings';
export * from './engine/sandwich';
export * from './engine/terms';
export * from './engine/uniform-density';
export * from './engine/wald';
export { jointTestOptions, jointTestRows } from './joint-test';
export { marginOptions } from './margins';
export * from './process/process';

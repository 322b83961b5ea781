export { findFamily, severityFamilies, STANDARD_FAMILIES } from './catalogue';
export * from './counts';
export type { FamilyParameter, Parameters, SeverityFamily, StartingSample } from './family';
export * from './fitted';
export * from './functions';
export { hillCutoff, startingSample, type HillCutoff } from './sample';
export { logStable } from './tweedie';

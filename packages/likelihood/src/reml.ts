// Linear mixed models: the reading of `(… | id)` terms, and restricted maximum likelihood.
export { MixedEquations, type MixedSolution } from './mixed-equations';
export { combineRoots, covarianceRoots, effectColumns, rootWeights } from './random-blocks';
export type { CovarianceStructure, RandomBlock } from './random-blocks';
export { codeRandomTerm, readRandomTerms, type RandomSchema, type RandomTerm } from './random-terms';

// What Tauline's own packages share. It may change in any release.
export { spellsTruths, TRUTH_WORDS } from './frame/column';
export { formulaRows } from './design/formula-rows';
export { findSchemas, schemaOf } from './design/find-schemas';
export { codeObserved, type ObservedRows } from './design/observed-rows';
export { children, deparse, namesIn, type Expression } from './formula/expression';
export { parseExpression, parseFormula } from './formula/parse';
export { cureFor, limitsOf, requireEstimates, whyNoLimits, type Limits } from './prediction/intervals';
export { linearise, outputsOf, type Output } from './prediction/linearise';
export { sortAcross, splitPredictOptions, undoesScaleItself } from './prediction/predict';
export { responseExpression, responseScale, undoResponse } from './prediction/response-scale';
export { linearForm } from './relations/linear';
export * from './relations/parse';
export * from './relations/quantity';
export { isSameLevel } from './runtime/find-coefficient';
export { lessonsOf, type Lessons } from './runtime/lessons';
export { completeCoefficients } from './uncertainty/adopt';
export * from './uncertainty/estimates';
export * from './uncertainty/summarise-draws';

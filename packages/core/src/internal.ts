// What Tauline's own packages share. It may change in any release.
export * from './chart-parts';
export * from './column-profiles';
export { columnsFor, namesInOptions } from './columns-in-use';
export * from './declare-options';
export { ALIAS_TOLERANCE } from './design/aliasing';
export { hasLag } from './design/design';
export { findSchemas, schemaOf } from './design/find-schemas';
export { formulaRows } from './design/formula-rows';
export { numericResponse } from './design/numeric-response';
export { codeObserved, type ObservedRows } from './design/observed-rows';
export { learnVariable, requireFinite } from './design/variables';
export { listQuoted } from './errors';
export { nextTurn } from './executor';
export * from './fan-chart';
export { DURATIONS, zoneOffsets } from './formula/dates';
export { evaluate, NAMED_CONSTANTS } from './formula/evaluate';
export { children, deparse, label, mapChildren, namesIn, type Call, type Expression } from './formula/expression';
export { builtInFunctions } from './formula/functions';
export { FORMAT_CODES, MONTHS, WEEKDAYS } from './formula/functions/calendar';
export { parseExpression, parseFormula, parseWithResponse } from './formula/parse';
export { expandTerms } from './formula/terms';
export { Arguments, asColumn, DAY } from './formula/values';
export { isYesNo, spellsTruths, toFactorLike, TRUTH_WORDS, truthOf, withLevels } from './frame/column';
export { asCategories, columnTypeOf } from './frame/column-types';
export { isOrderOfAppearance, statesOrder } from './frame/sources';
export { spellsDates } from './frame/typed-text';
export { perState } from './per-state';
export * from './planes';
export { acceptedParts, isUnseenLevel } from './prediction/halving';
export { cureFor, limitsOf, requireEstimates, whyNoLimits, type Limits } from './prediction/intervals';
export { linearise, type Output } from './prediction/linearise';
export { badRows as badRowsOption } from './prediction/options';
export { readsOtherRows, sortAcross, splitPredictOptions } from './prediction/predict';
export {
  onResponseScale,
  responseExpression,
  responseScale,
  scaleOfSchema,
  undoResponse,
  type Step,
} from './prediction/response-scale';
export { linearForm } from './relations/linear';
export * from './relations/parse';
export * from './relations/quantity';
export { baseFitHooks, openBase } from './runtime/base-fit';
export { fitOptionsOf } from './runtime/context';
export { createDeferredRuntime, deferred, type DeferredPlugin } from './runtime/deferred';
export { isSameLevel } from './runtime/find-coefficient';
export { combineGroups, fitsOf } from './runtime/groups';
export { lessonsOf, type Evidence, type Lessons } from './runtime/lessons';
export { roughDuration } from './runtime/pace';
export { type PluginOutline } from './runtime/registry';
export { saveFit, storedParts, type StoredParts } from './runtime/saved';
export { renumberRows } from './runtime/training-rows';
export * from './sessions';
export * from './steps';
export * from './table-rows';
export { adoptUncertainty, completeCoefficients } from './uncertainty/adopt';
export * from './uncertainty/checks';
export * from './uncertainty/estimates';
export * from './uncertainty/summarise-draws';
export { scantSupport, type Support } from './uncertainty/support';
export { describeCondition, holds, presentStatistics } from './vocabulary';

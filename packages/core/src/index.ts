export type { DenseMatrix, Matrix, SparseMatrix } from '@tauline/numeric';
export type { Axis, Chart, Mark, Positions } from './chart';
export type { ErrorCode, ErrorCodes, WarningCode, WarningCodes } from './codes';
export { coefficientChart } from './coefficient-chart';
export { formatColumn } from './column-text';
export { warnOfCrossing } from './crossing';
export { describeOptions, type OptionInfo, type OptionType } from './describe-options';
export { formulaColumns, formulaSpecials, refuseLag } from './design/design';
export type { CodedRows, CodingRequest, Design, DesignRequest, MatrixFor, SpecialTerm } from './design/design';
export { usableRows } from './design/rows';
export type { Schema, SchemaTerm, SchemaVariable } from './design/schema';
export {
  counted,
  listSome,
  refuseOption,
  suggest,
  TaulineError,
  throwIfAborted,
  type Failure,
  type Warn,
  type Warning,
} from './errors';
export {
  defineTask,
  inlineExecutor,
  type Executor,
  type FitJob,
  type Job,
  type Task,
  type TaskCall,
  type TaskContext,
} from './executor';
export { quoteName } from './formula/expression';
export { asNumbers, defineTerm } from './formula/values';
export type { Argument, Arguments, ConstantValue, FormulaFunction, MatrixValue, Value } from './formula/values';
export { dropUnusedLevels, sortLevels } from './frame/column';
export type { Cell, Column, ColumnInput, FactorColumn, NumericColumn } from './frame/column';
export type { ColumnType } from './frame/column-types';
export { Frame, type FrameInput, type FrameSource } from './frame/frame';
export type { ArrowTable, LibraryTable } from './frame/sources';
export { parseLinearRelations, type LinearRelation } from './relations/linear';
export { coefficientRows, defineModel, defineSimulation } from './model';
export type * from './model';
export { described, formerName, oneOrMany, option, parseOptions, solverOptions, values } from './options';
export type { OptionInput, OptionRole, OptionSchemas, OptionValues } from './options';
export { parseOptionText } from './option-text';
export type { BoostedPredictor, LinearPredictor } from './predictor';
export { requireSolved } from './require-solved';
export { definePlugin, type Plugin } from './plugin';
export { checkFiniteMatrix, checkProblem } from './runtime/check-problem';
export { runOptions } from './runtime/context';
export type { Fit, FitGroup } from './runtime/fit';
export { splitRows } from './runtime/groups';
export { decodeJson, encodeJson, type Json } from './runtime/plain-json';
export type { Prediction } from './prediction/prediction';
export type { Scorer, ScorerOptions } from './prediction/scorer';
export { createRuntime } from './runtime/runtime';
export type { FitOf, FitOptions, Run, RunOptions, Runtime, SolveOptions } from './runtime/runtime';
export type { Figures, ModelResults } from './runtime/result-types';
export type { SavedFit } from './runtime/saved';
export type { ShardReader, ShardTable } from './shards';
export type * from './solver';
export type * from './uncertainty/uncertainty';

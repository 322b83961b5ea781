export { Centring } from './centring';
export { chainChartsOption, chainViews } from './chain-charts';
export * from './chain-diagnostics';
export { summariseChains, traceChart, type PosteriorSummary } from './chain-summary';
export {
  covarianceTables,
  estimate,
  likelihoodOptions,
  waldRow,
  type Estimates,
  type LikelihoodOptions,
} from './estimate';
export { differenced, indexLikelihood, type IndexModel, type Predictor } from './index-likelihood';
export type { Evaluation, Likelihood, Objective, Order, Parameter } from './likelihood';
export { maximise, type Maximum, type Optimizer, type SearchSettings, type StoppingRules } from './maximise';
export { metropolis, type Chain, type ChainSettings, type Target } from './metropolis';
export { nelderMead, type DirectSearch } from './nelder-mead';
export { posteriorOptions, samplePosterior } from './posterior';
export type { ParameterKind } from './priors';
export { rowWeights, weightOptions, withWholeFrequencies } from './row-weights';
export { chainOptions, runChains, type Schedule } from './run-chains';
export { parseHypothesis } from './tests';
export { inLinkedTerms, linkFor, type Link } from './unbounded';

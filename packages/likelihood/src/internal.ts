// What Tauline's own packages share. It may change in any release.
export { centreColumns, isDistant, lessCentres } from './centring';
export * from './chain-uncertainty';
export {
  findEstimates,
  likelihoodConditions,
  likelihoodFormerNames,
  recoverCovariance,
  type Inferred,
} from './estimate';
export * from './laplace-gibbs';
export * from './new-clusters';
export * from './penalized/condition';
export * from './penalized/newton';
export * from './penalized/smoothness';
export * from './penalized/system';
export { recordChain } from './run-chains';
export { withSecants } from './secants';
export * from './reordered';
export * from './location-scale';
export * from './traces';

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
export { recordChain } from './run-chains';

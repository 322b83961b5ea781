// Solvers for a loss plus any convex penalty that is known by its proximal map.
export { augmentedLagrangian, type PenalizedCheckLoss } from './augmented-lagrangian';
export { penaltyValue, shrink, type ConvexPenalty, type PenaltyGroup } from './convex-penalty';
export { proximalGradient } from './proximal-gradient';
export { solveRidge } from './ridge-system';

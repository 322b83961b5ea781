// The smoothed check loss has its own entry, so that the exact solvers do not load special functions.
export { SMOOTHING_KERNELS, smoothedCurvature, smoothedLoss } from './smoothed-loss';
export type { Smoothing, SmoothingKernel } from './smoothed-loss';
export { SmoothedSolver, type SmoothedProblem, type SmoothedSolution } from './smoothed-solver';

// The hot loops of trees. Their contracts, and their plain twins, are in src/kernels.
export { drawBootstrap, growSplits, listMembers, rankLevels } from './forest';
export { gradients, histogram, subtract } from './histogram';
export { checkLoss, gatherResiduals, markLeaf, shiftResiduals, weightedSelect } from './residuals';
export { addLeafValues, route } from './route';
export { binValues, partition, sampleRows } from './rows';
export { poolLevels, searchBins } from './search';

const exempt = {
  'row order': 'Batches and held-out rows are dealt to the rows in order.',
  'level names': 'Random starting weights are dealt to the columns in order.',
};
const small = { hidden: [5, 3], epochs: 8 };

export const models = [
  {
    title: 'dense',
    options: { ...small, dropout: 0.1, patience: 3 },
    capabilities: ['scale-equivariant'],
    tolerance: 1e-5,
  },
  { title: 'monotone', options: { ...small, noncrossing: true, increasing: 'x1', starts: 2 } },
  {
    title: 'resampled',
    options: { ...small, tuningGrid: { lambda: [0, 1] }, folds: 2, splits: 2, inference: 'bootstrap', replicates: 2 },
  },
].map((each) => ({ name: 'neural', runs: 1, exempt, ...each }));

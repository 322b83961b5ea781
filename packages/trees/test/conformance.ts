const boosted = { maxRounds: 12, patience: 4, folds: 2, leaves: 6 };

export const models = [
  { name: 'boosted', options: boosted },
  {
    name: 'boosted',
    title: 'monotone',
    options: { rounds: 8, leaves: 6, increasing: 'x1', decreasing: 'x2', calibrate: 'split' },
  },
  { name: 'forest', options: { trees: 12 } },
  { name: 'forest', title: 'honest', options: { trees: 12, honest: true, treeRows: 40 } },
].map((each) => ({ runs: 1, ...each }));

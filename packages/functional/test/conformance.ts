const formula = 'y ~ s(x1, k = 6) + x2 + group';

export const models = [
  { title: 'smooth', options: { formula } },
  { title: 'surface and random effect', options: { formula: 'y ~ s(x1, x2, k = 12) + (1 | group)', tau: 0.3 } },
  { title: 'exact', options: { formula, loss: 'check', tau: 0.31 }, capabilities: ['check-loss'] },
  {
    title: 'bootstrap',
    options: { formula, tau: 0.6, dispersionFormula: '~ x1', inference: 'bootstrap', replicates: 3 },
  },
].map((each) => ({ name: 'additive', runs: 1, ...each }));

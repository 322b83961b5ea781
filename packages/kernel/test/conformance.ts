const fixed = { C: 2, bandwidth: 1.5 };
const exact = ['check-loss', 'scale-equivariant', 'sign-equivariant', 'frequency-weights'];
const coded = { 'level names': 'Distances are between rows as coded.' };
const drawn = { 'row order': 'Folds are dealt to the rows in order.' };

export const models = [
  { title: 'SMO', options: fixed, capabilities: exact, exempt: coded },
  { title: 'joint', options: { ...fixed, gamma: 1 }, capabilities: exact, exempt: coded },
  { title: 'semiparametric', options: { ...fixed, formula: 'y ~ x1 + x2', unpenalized: 'x2' }, capabilities: exact },
  { title: 'shaped', options: { ...fixed, formula: 'y ~ x1', increasing: 'x1', noncrossing: true }, tolerance: 1e-5 },
  { title: 'liu-wu', options: { ...fixed, formula: 'y ~ x1', method: 'liu-wu', gap: 1.5 }, tolerance: 1e-5 },
  { title: 'tuned', options: { C: [0.1, 1], bandwidth: 'distance', folds: 2 }, exempt: { ...drawn, ...coded } },
  { name: 'kernel-tube', options: { formula: 'y ~ x1', bandwidth: 1 }, capabilities: ['frequency-weights'] },
].map((each) => ({ name: 'kernel', runs: 1, ...each }));

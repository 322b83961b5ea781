const exact = ['scale-equivariant', 'sign-equivariant', 'shift-equivariant', 'frequency-weights'];
const drawn = { 'row order': 'Random draws are dealt to the rows in order.' };
const sampled = { ...drawn, 'level names': 'Random draws are dealt to the columns in order.' };
const boxed = { 'level names': 'The box in which levels may not cross is that of the columns as coded.' };
const close = { tau: [0.41, 0.43, 0.73], inference: 'none' };
const short = { iterations: 40, chains: 1 };
const one = { formula: 'y ~ x1' };

export const models = [
  { name: 'noncrossing', title: 'bondell', options: close, capabilities: exact, exempt: boxed },
  {
    name: 'noncrossing',
    title: 'hull',
    options: { ...close, domain: 'hull' },
    capabilities: [...exact, 'design-equivariant'],
  },
  ...['muggeo', 'liu-wu', 'he', 'cai-jiang', 'parallel', 'bernstein'].map((method) => ({
    name: 'noncrossing',
    title: method,
    options: { ...close, method, formula: 'y ~ x1 + x2' },
    capabilities: ['scale-equivariant'],
  })),
  { name: 'noncrossing', title: 'bootstrap', options: { inference: 'bootstrap', replicates: 3 }, exempt: boxed },
  {
    name: 'noncrossing',
    title: 'P-spline',
    options: { ...one, method: 'muggeo', spline: 'cubic', segments: 4, lambda: [0.3, 3], folds: 2 },
    exempt: drawn,
  },
  {
    name: 'noncrossing',
    title: 'sampler',
    options: { ...short, method: 'cai-jiang', sampler: 'adaptive' },
    exempt: sampled,
  },
  { name: 'rearranged', options: { tau: [0.41, 0.43, 0.73] }, capabilities: ['scale-equivariant'] },
  { name: 'bayesian', title: 'yang-tokdar', options: short, exempt: sampled },
  { name: 'bayesian', title: 'rodrigues-fan', options: { ...short, method: 'rodrigues-fan' }, exempt: sampled },
  {
    name: 'bayesian',
    title: 'das-ghosal',
    options: { ...short, ...one, method: 'das-ghosal', segments: 3 },
    exempt: drawn,
  },
  {
    name: 'conditional-density',
    title: 'izbicki-lee',
    options: { bandwidth: 2 },
    exempt: drawn,
  },
  ...['dette-volgushev', 'yu-jones'].map((method) => ({
    name: 'conditional-density',
    title: method,
    options: { ...one, method, bandwidth: 0.3 },
  })),
].map((each) => ({ runs: 1, ...each }));

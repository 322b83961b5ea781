export const solvers = ['auto', 'simplex', 'interior-point', 'finite-smoothing'].map((name) => ({ name, runs: 100 }));

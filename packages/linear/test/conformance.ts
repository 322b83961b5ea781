export const models = [
  { name: 'linear', title: 'linear' },
  { name: 'linear', title: 'linear, bootstrap', options: { inference: 'bootstrap', replicates: 30 }, runs: 1 },
  { name: 'linear', title: 'linear, mcmb', options: { inference: 'mcmb', replicates: 51, tau: 0.31 }, runs: 1 },
  { name: 'linear', title: 'linear, process', options: { process: true, scheme: 'wild', replicates: 10 }, runs: 1 },
  { name: 'smoothed', title: 'smoothed' },
  { name: 'smoothed', title: 'smoothed, bootstrap', options: { inference: 'bootstrap', replicates: 5 }, runs: 1 },
  { name: 'distribution', title: 'distribution', options: { grid: 6 }, runs: 1 },
];

export const models = [
  {
    name: 'severity',
    title: 'exact derivatives',
    response: 'time',
    options: { formula: 'time ~ x1 + x2 + group', family: ['lognormal', 'weibull'] },
    runs: 1,
  },
  {
    name: 'severity',
    title: 'differenced',
    response: 'time',
    options: { formula: 'time ~ x1 + x2', family: 'gamma' },
    runs: 1,
  },
];

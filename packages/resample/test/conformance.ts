export const models = [
  {
    name: 'conformal',
    options: { level: 0.83 },
    exempt: { 'row order': 'The seed picks the calibration rows by their position.' },
  },
];

import { COVARIATES, DEFAULT_ROWS, type Columns, type DefaultCase } from './default-case';

const formula = `y ~ ${COVARIATES}`;
const repeated = { formula, cluster: 'id', time: 'visit' };
const positive = { ...repeated, formula: `time ~ ${COVARIATES}` };
const POINTS = 50;

/** A curve for each row, in the columns c1 to c50. The covariates weight five sine waves, and each point has noise. */
const withCurves: DefaultCase['extend'] = (columns, random) => {
  const curves: Columns = {};
  for (let h = 1; h <= POINTS; h++) {
    const curve = Float64Array.from({ length: DEFAULT_ROWS }, () => random.normal() / 10);
    for (let j = 1; j <= 5; j++) {
      const wave = Math.sin((Math.PI * j * h) / POINTS);
      columns[`x${j}`].forEach((weight, row) => (curve[row] += weight * wave));
    }
    curves[`c${h}`] = curve;
  }
  return curves;
};

/** 400 curves of 50 points as a long table. Each has one bump, whose place varies. */
const withBumps: DefaultCase['extend'] = ({ x1, y }) => {
  const curve = y.map((_, row) => Math.floor(row / POINTS));
  const position = y.map((_, row) => (row % POINTS) / (POINTS - 1));
  const height = position.map((at, row) => Math.exp(-50 * (at - 0.3 - 0.4 * x1[curve[row]]) ** 2));
  return { curve, position, height };
};

export const cases: readonly DefaultCase[] = [
  { model: 'mixed', options: { formula: `${formula} + (1 | id)` } },
  { model: 'qrem', options: { formula } },
  { model: 'm-quantile', options: { formula } },
  { model: 'mixture', options: { formula: `${formula} + (1 | id)` } },
  { model: 'empirical-bayes', options: { formula } },
  { model: 'quantile-graph', options: { formula: `~ y + ${COVARIATES}` } },
  { model: 'longitudinal', options: repeated },
  { model: 'trajectory', options: positive },
  { model: 'lms', options: positive },
  { model: 'visit-weighted', options: { ...repeated, followUp: 11 } },
  { model: 'additive', options: { formula: 'y ~ s(x1) + s(x2) + s(x3) + s(x4) + s(x5)' } },
  { model: 'functional', options: { formula: 'y ~ curve(c1:c50) + (1 | id)' }, extend: withCurves },
  { model: 'fpca', options: { columns: 'c1:c50' }, extend: withCurves },
  { model: 'alignment', options: { columns: 'height', id: 'curve', position: 'position' }, extend: withBumps },
];

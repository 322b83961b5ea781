import { createRuntime, Frame } from '@tauline/core';
import { mean, Random, standardDeviation } from '@tauline/numeric';
import { penalized } from '@tauline/penalized';
import { readData } from '../../../tools/test/data';

export const tl = createRuntime().use(penalized);

const growth = readData('barro');
export const covariates = growth.names.filter((name) => name !== 'y.net' && growth.column(name).kind === 'number');
const scale = (values) => values.map((value) => (value - mean(values)) / standardDeviation(values));
/** The growth data in per cent, with standardised covariates. */
export const barro = Frame.from({
  y: growth.numbers('y.net').map((value) => 100 * value),
  ...Object.fromEntries(covariates.map((name) => [name, scale(growth.numbers(name))])),
});

export const estimate = (fit, term) => fit.coefficients.find((row) => row.term === term).estimate;
export const estimates = (fit) => fit.coefficients.map((row) => row.estimate);
export const selected = (fit) =>
  fit.coefficients.filter((row) => row.estimate !== 0 && row.term !== '(Intercept)').map((row) => row.term);
export const distance = (a, b) => Math.max(...Array.from(a, (value: number, k) => Math.abs(value - b[k])));

/** Normal columns x1, x2, … with correlation ρ^|i − j|, and y = x'β plus a standard normal error. */
export function simulate(random: Random, rows, cols, beta, rho = 0): Record<string, Float64Array> {
  const data = { y: Float64Array.from({ length: rows }, () => random.normal()) };
  for (let j = 1; j <= cols; j++) {
    data[`x${j}`] = data.y.map((_, i) =>
      j > 1 ? rho * data[`x${j - 1}`][i] + Math.sqrt(1 - rho * rho) * random.normal() : random.normal(),
    );
    data.y = data.y.map((value, i) => value + (beta[j - 1] ?? 0) * data[`x${j}`][i]);
  }
  return data;
}

import { compound } from '@tauline/compound';
import { createRuntime } from '@tauline/core';
import { expect } from 'vitest';

export const tl = createRuntime().use(compound);
export const simulate = (options) => tl.simulate('compound', options);
export const risk = (run, column = 'valueAtRisk') => [...run.tables.risk.numbers(column)];
export const codes = (run) => run.warnings.map(({ code }) => code);

export function within(actual, expected, tolerance) {
  [expected].flat().forEach((value, k) => {
    const found = [actual].flat()[k];
    expect(Math.abs(found - value), `${found} against ${value}`).toBeLessThanOrEqual(tolerance[k] ?? tolerance);
  });
}

export const poissonGamma = {
  count: { family: 'poisson', mean: 2 },
  severity: { family: 'gamma', theta: 1000, alpha: 2 },
};

/** The East region of Example 3.3 in the SAS/ETS HPCDM chapter. */
export const east = {
  data: {
    gender: ['F', 'F', 'F'],
    carType: ['SUV', 'Sedan', 'Sedan'],
    education: ['High School', 'High School', 'Advanced Degree'],
    age: [1.16, 0.86, 0.78],
    miles: [2.154, 2.3978, 1.9926],
    safety: [0.29288, 0.69844, 0.59421],
    income: [0.2609, 0.15, 0.58808],
  },
  severity: {
    family: 'lognormal',
    mu: 5.00845,
    sigma: 0.48908,
    coefficients: {
      'carType[SUV]': 0.51556,
      'gender[F]': 1.17291,
      safety: -0.77273,
      income: -0.32702,
      'carType[SUV]:education[Advanced Degree]': 0.4487,
      'carType[Sedan]:education[Advanced Degree]': -0.49572,
    },
  },
  count: {
    family: 'nb2',
    alpha: 0.785018,
    coefficients: {
      '(Intercept)': 1.136175,
      age: 0.737805,
      'gender[F]': -1.001311,
      'miles:carType[SUV]': -1.263178,
      'miles:carType[Sedan]': -0.631419,
      'education[Advanced Degree]': 0.400307,
      'zero.(Intercept)': -0.585662,
      'zero.age': -0.928294,
      'zero.carType[SUV]': -0.658089,
      'zero.education[Advanced Degree]': 0.588511,
    },
  },
};

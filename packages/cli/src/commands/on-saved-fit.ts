import { describeOptions, type Frame, type Warning } from '@tauline/core';
import {
  bands,
  centiles,
  contrast,
  jointTest,
  khmaladzeTest,
  margins,
  processTest,
  type Rows,
} from '@tauline/inference';
import { centileOptions, contrastOptions, jointTestOptions, marginOptions } from '@tauline/inference/internal';
import { bandOptions, khmaladzeOptions, processTestOptions } from '@tauline/inference/internal';
import type { CommandDefinition } from '../invocation';
import { addFitCommand, type FitCommand } from '../saved-fit';

function result(rows: Rows<object>): { rows: object[]; warnings: readonly Warning[] } {
  return { rows: [...rows], warnings: rows.warnings };
}

const COMMANDS: readonly FitCommand[] = [
  {
    name: 'predict',
    description: 'Predict from a saved fit.',
    perRow: true,
    options: (runtime, fit) => runtime.describe('prediction', fit.model),
    async run(fit, data: Frame, options) {
      const prediction = fit.predict(data, options);
      return { rows: prediction.toFrame(), warnings: prediction.warnings };
    },
  },
  {
    name: 'contrast',
    description: "Estimate functions of a saved fit's coefficients.",
    text: ['expression', 'Such as "x1 / x2" or "income@0.9 - income@0.1". One that starts with - goes after --.'],
    options: () => describeOptions(contrastOptions),
    run: async (fit, expression: string, options) => result(contrast(fit, expression, options)),
  },
  {
    name: 'test',
    description: "Test several of a saved fit's coefficients together.",
    text: ['hypothesis', 'Terms, such as "region" or "age + region", or equalities, such as "a = b = 0".'],
    options: () => describeOptions(jointTestOptions),
    run: async (fit, hypothesis: string, options) => result(jointTest(fit, hypothesis, options)),
  },
  {
    name: 'bands',
    description: "Give bands that hold a saved fit's coefficients at all its levels at once.",
    text: ['terms', 'Such as "income" or "age + region"; all by default.'],
    isTextOptional: true,
    options: () => describeOptions(bandOptions).filter(({ name }) => name !== 'terms'),
    run: async (fit, terms: string | undefined, options) => result(bands(fit, { terms, ...options })),
  },
  {
    name: 'process-test',
    description: "Test how a saved fit's coefficients vary over all its levels.",
    text: ['terms', 'Such as "income" or "age + region".'],
    options: () => describeOptions(processTestOptions),
    run: async (fit, terms: string, options) => result(processTest(fit, terms, options)),
  },
  {
    name: 'khmaladze-test',
    description: 'Test that the covariates of a saved linear fit only shift, or shift and stretch, the response.',
    options: () => describeOptions(khmaladzeOptions),
    run: async (fit, data: Frame, options) => result(khmaladzeTest(fit, data, options)),
  },
  {
    name: 'margins',
    description: 'Average the effect of each variable over some rows.',
    options: () => describeOptions(marginOptions),
    run: async (fit, data: Frame, options) => result(margins(fit, data, options)),
  },
  {
    name: 'centiles',
    description: "Find the level and z-score of each row's own response.",
    perRow: true,
    options: () => describeOptions(centileOptions),
    run: async (fit, data: Frame, options) => result(centiles(fit, data, options)),
  },
];

export const savedFitCommands: readonly CommandDefinition[] = COMMANDS.map(
  (definition) => (program, invocation) => addFitCommand(program, invocation, definition),
);

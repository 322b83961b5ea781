import { tauline } from '@tauline/all';
import { optionLine } from './option-line';

/** The options of every model, prediction and simulation, and the names of the solvers. */
export function listOptions(): string[] {
  const runtime = tauline.untyped;
  return [
    ...runtime.models.flatMap(({ name }) => [
      `# model ${name}`,
      ...runtime.describe('model', name).map(optionLine),
      ...runtime.describe('prediction', name).map((info) => `predict ${optionLine(info)}`),
      '',
    ]),
    ...runtime.simulations.flatMap(({ name }) => [
      `# simulation ${name}`,
      ...runtime.describe('simulation', name).map(optionLine),
      '',
    ]),
    '# solvers',
    ...runtime.solvers.map(({ name }) => name),
    '',
  ];
}

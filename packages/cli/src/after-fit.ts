// The flags of `tauline fit` that work on any model's fit: the bootstrap, contrasts, joint tests and margins.
import { Frame, TaulineError, type Fit, type Runtime, type Warning } from '@tauline/core';
import { contrast, jointTest, margins, type Rows } from '@tauline/inference';
import { bootstrap, resample } from '@tauline/resample';
import { Option, type Command } from 'commander';
import type { Values } from './invocation';

export interface AfterFitFlags {
  bootstrap?: true | string;
  contrast?: string;
  jointTest?: string;
  margins?: true | string;
}

const FLAGS = [
  ['--bootstrap [replicates]', 'Take the uncertainty from refits to resampled rows or clusters. It serves any model.'],
  ['--contrast <expression>', 'Estimate functions of the coefficients, such as "x1 / x2; x1@0.9 - x1@0.1".'],
  ['--joint-test <hypothesis>', 'Test terms or equalities together, such as "region; a = b = 0".'],
  ['--margins [scale]', 'Average the effect of each variable, on the scale "model" or "response".'],
];

/**
 * Adds the flags whose names the model has left free.
 * @returns their values, filled in as the command line is parsed
 */
export function addAfterFitFlags(command: Command): AfterFitFlags {
  const given: Values = {};
  for (const option of FLAGS.map(([flags, help]) => new Option(flags, help).helpGroup('After the fit:'))) {
    if (command.options.some(({ long }) => long === option.long)) continue;
    const name = option.attributeName();
    command.addOption(option).on(`option:${option.name()}`, (text: string | null) => {
      const isRepeated = option.required && given[name] !== undefined;
      given[name] = isRepeated ? `${given[name]}; ${text}` : (text ?? true);
    });
  }
  return given;
}

export async function fitOrBootstrap(
  runtime: Runtime,
  model: string,
  data: Frame,
  options: Values,
  { bootstrap: replicates }: AfterFitFlags,
): Promise<Fit> {
  if (replicates === undefined) return runtime.fit(model, data, options);
  if (replicates !== true && !/^\d+$/.test(replicates))
    throw new TaulineError(
      'bad-option',
      `--bootstrap takes a number of draws, not "${replicates}". Put it after the files.`,
    );
  const settings = replicates === true ? {} : { replicates: Number(replicates) };
  return (await bootstrap(runtime.use(resample).untyped, model, data, options, settings)).fit;
}

/** The fit with the tables that the flags ask for, and their warnings. */
export function withInferenceTables(fit: Fit, data: Frame | undefined, flags: AfterFitFlags): [Fit, Warning[]] {
  const level = typeof fit.options.level === 'number' ? fit.options.level : undefined;
  const found: Record<string, Rows<object>> = {};
  if (flags.contrast !== undefined) found.contrast = contrast(fit, flags.contrast, { level });
  if (flags.jointTest !== undefined) found.jointTest = jointTest(fit, flags.jointTest);
  if (flags.margins !== undefined && data) {
    const scale = (flags.margins === true ? 'model' : flags.margins) as 'model' | 'response';
    const fitted = fit.runtime.trainingRows(fit.model, data, fit.options, () => {}).data;
    found.margins = margins(fit, fitted, { level, scale });
  }
  const tables = Object.entries(found).map(([name, rows]) => [name, Frame.from(rows)]);
  const warnings = Object.values(found).flatMap((rows) => rows.warnings);
  return [tables.length > 0 ? fit.with({ tables: { ...fit.tables, ...Object.fromEntries(tables) } }) : fit, warnings];
}

import { parseOptions, type Fit } from '@tauline/core';
import { badRowsOption } from '@tauline/core/internal';
import { JsPrinter, literal } from './js/print';
import { FIELD_SOURCE, READERS } from './js/readers';
import { outputOptions, predictionTrees, type OutputOptions } from './tree/prediction';

export interface JsOptions extends OutputOptions {
  /** With `'missing'`, a row that cannot be scored gives NaN. Otherwise it is an error. By default it is the fit's own. */
  readonly badRows?: 'refuse' | 'missing' | 'strict';
}

const jsOptions = { ...outputOptions, badRows: badRowsOption };

const DIFFER_SOURCE = `function differ(a, b) {
  return a !== b && !Number.isNaN(a) && !Number.isNaN(b);
}`;

const REFUSE_SOURCE = `function refuseRow(term) {
  throw new RangeError(\`The row cannot be scored: "\${term}" is missing, not finite, or a level that the fit has not seen.\`);
}`;

/** The source of a module with no imports. Its default export does what `fit.scorer()` does, and `levels` lists τ. */
export function toJs(fit: Fit<unknown, never>, options: JsOptions = {}): string {
  const { badRows = fit.options.badRows, ...wanted } = parseOptions(jsOptions, options, 'toJs');
  const { tau, quantiles, requirements } = predictionTrees(fit as Fit, wanted, 'JavaScript');
  const required = badRows === 'missing' ? [] : requirements;
  const printer = new JsPrinter([...quantiles, ...required.map(({ test }) => test)]);
  const refusals = required.map(({ label, test }) => `if (!${printer.test(test)}) refuseRow(${literal(label)});`);
  const results = quantiles.map((tree) => `  ${printer.value(tree)},`);
  const body = [...printer.statements, ...refusals, 'return [', ...results, '];'].map((line) => `  ${line}`).join('\n');
  const { formula } = fit.options;
  const parts = [
    '// Written by Tauline from a fit. It needs no package.',
    typeof formula === 'string' && `export const formula = ${literal(formula)};`,
    `export const levels = [${tau.join(', ')}];`,
    printer.tables.join('\n'),
    FIELD_SOURCE,
    ...[...printer.kindsRead].map((kind) => READERS[kind].source),
    body.includes('differ(') && DIFFER_SOURCE,
    refusals.length > 0 && REFUSE_SOURCE,
    `/** One row in, and its quantile at each of \`levels\` out. */\nexport default function score(row) {\n${body}\n}`,
  ];
  return `${parts.filter(Boolean).join('\n\n')}\n`;
}

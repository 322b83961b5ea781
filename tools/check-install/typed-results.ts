// Compiles a user's program against the installed types. A line that must be refused is marked `@ts-expect-error`.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

const START = `
import { tauline } from '@tauline/all';
import type { Coefficient, Fit, Frame } from '@tauline/core';

interface Columns { x: number[]; y: number[] }
declare const columns: Columns;
declare const name: string;
const fit = await tauline.fit('linear', columns, { formula: 'y ~ x' });
const tau: number[] = fit.options.tau;
const r1: number | null | undefined = fit.statistics[0].r1;
fit.tables.tests.toRows();
fit.predict(columns);

// A name that is known only when the program runs, and the general types.
fit.tables[name].toRows();
console.log(fit.coefficients[0][name], Object.values(fit.tables).map((table) => table.rowCount));
const general: [Fit<unknown, never>, readonly Coefficient[], Record<string, Frame>] = [fit, fit.coefficients, fit.tables];
tauline.load('')['tables']['tests'].toRows();

// @ts-expect-error
fit.tables.nonsense.toRows();
// @ts-expect-error
(await tauline.fit('boosted', columns, { formula: 'y ~ x' })).tables.tests.toRows();
// @ts-expect-error
fit.predict({ x: 3 });
`;

const TYPOS = `
// @ts-expect-error
fit.coefficients[0].estimat;
// @ts-expect-error
fit.statistics[0].aicc;
// @ts-expect-error
fit.tables.nonsense;
`;

function faultsOf(folder: string, code: string, noPropertyAccessFromIndexSignature: boolean): string {
  const file = join(folder, 'typed-results.mts');
  writeFileSync(file, code);
  const settings = {
    strict: true,
    target: 'es2023',
    module: 'nodenext',
    types: [],
    noPropertyAccessFromIndexSignature,
  };
  const { options } = ts.convertCompilerOptionsFromJson(settings, folder);
  const program = ts.createProgram([file], options);
  return ts.formatDiagnostics(
    program.getSemanticDiagnostics(program.getSourceFile(file)),
    ts.createCompilerHost(options),
  );
}

export function checkTypedResults(folder: string): void {
  assert.equal(faultsOf(folder, START, false), '');
  assert.equal(faultsOf(folder, START + TYPOS, true), '');
}

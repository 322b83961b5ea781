import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { root } from '../packages.js';

const CODES_SOURCE = join(root, 'packages/core/src/codes.ts');

/** The codes of warnings and errors, which are the members of two interfaces. */
export function listCodes(): string[] {
  const { statements } = ts.createSourceFile(CODES_SOURCE, readFileSync(CODES_SOURCE, 'utf8'), ts.ScriptTarget.Latest);
  const codesOf = (name: string): string[] =>
    statements
      .filter(ts.isInterfaceDeclaration)
      .filter((declaration) => declaration.name.text === name)
      .flatMap(({ members }) => members.map((member) => (member.name as ts.Identifier | ts.StringLiteral).text))
      .sort();
  return ['# warnings', ...codesOf('WarningCodes'), '', '# errors', ...codesOf('ErrorCodes'), ''];
}

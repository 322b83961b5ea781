import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

export const root = join(import.meta.dirname, '../..');

/** The source file behind each import specifier of the packages. */
function entryPoints(): Map<string, string> {
  const entries = readdirSync(join(root, 'packages')).flatMap((name) => {
    const manifest = join(root, 'packages', name, 'package.json');
    const exports: Record<string, { default: string }> = existsSync(manifest)
      ? JSON.parse(readFileSync(manifest, 'utf8')).exports
      : {};
    return Object.entries(exports).map(([subpath, target]): [string, string] => [
      `@tauline/${name}${subpath.slice(1)}`,
      join(root, 'packages', name, target.default.replace('dist', 'src').replace(/js$/, 'ts')),
    ]);
  });
  return new Map(entries);
}

/** A declaration on one line, without its body or comments. */
function signature(node: ts.Declaration): string {
  const { body } = node as ts.FunctionLikeDeclaration;
  const start = (ts.getNameOfDeclaration(node) ?? node).getStart();
  const end = body?.getStart() ?? (ts.isPropertyDeclaration(node) ? (node.type ?? node.name).end : node.end);
  return node
    .getSourceFile()
    .text.slice(start, end)
    .replace(/\/\*[^]*?\*\/|\/\/.*/g, '')
    .replace(/\s+/g, ' ')
    .replace(/\( /g, '(')
    .replace(/,? \)/g, ')')
    .replace(/[ ;]+$/, '');
}

function linesOf(name: string, node: ts.Declaration): string[] {
  if (ts.isClassDeclaration(node) || ts.isInterfaceDeclaration(node)) {
    const members = (node.members as readonly ts.NamedDeclaration[]).filter(
      (member) => !member.name?.getText().startsWith('#') && !member.getFullText().includes('@internal'),
    );
    const kind = ts.isClassDeclaration(node) ? 'class' : 'interface';
    const heritage = node.heritageClauses?.map((clause) => ` ${clause.getText().replace(/\s+/g, ' ')}`).join('') ?? '';
    return [`${kind} ${name}${heritage}`, ...members.map((member) => `  ${signature(member)}`)];
  }
  if (ts.isFunctionDeclaration(node)) return [`function ${signature(node)}`];
  return [ts.isTypeAliasDeclaration(node) ? `type ${signature(node)}` : `const ${name}`];
}

/** Every export of every package, with its signature or members. */
export function listExports(): string[] {
  const entries = entryPoints();
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const program = ts.createProgram([...entries.values()], ts.parseJsonConfigFileContent(config, ts.sys, root).options);
  const checker = program.getTypeChecker();
  return [...entries].flatMap(([specifier, file]) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file) as ts.SourceFile);
    const symbols = (module ? checker.getExportsOfModule(module) : []).sort((a, b) => (a.name < b.name ? -1 : 1));
    const lines = symbols.flatMap((symbol) => {
      const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      return (target.declarations ?? []).flatMap((node) => linesOf(symbol.name, node));
    });
    return [`# ${specifier}`, ...lines, ''];
  });
}

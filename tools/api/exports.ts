import { join } from 'node:path';
import ts from 'typescript';
import { entryPoints, root } from '../packages.js';
import { REMARK } from './listing';
import { isPlumbing } from './tiers.js';

/** Source text on one line, without its comments. */
function oneLine(text: string): string {
  return text
    .replace(/\/\*[^]*?\*\/|\/\/.*/g, '')
    .replace(/\s+/g, ' ')
    .replace(/\( /g, '(')
    .replace(/,? \)/g, ')')
    .replace(/[ ;]+$/, '');
}

/** The type parameters, parameters and result of a function, as they are written. */
function callSignature({ typeParameters, parameters, type }: ts.SignatureDeclaration): string {
  const written = parameters.map((parameter) => {
    const start = (parameter.dotDotDotToken ?? parameter.name).getStart();
    return parameter.getSourceFile().text.slice(start, parameter.end);
  });
  return oneLine(`${generics(typeParameters)}(${written.join(', ')})${type ? `: ${type.getText()}` : ''}`);
}

function generics(typeParameters: readonly ts.TypeParameterDeclaration[] | undefined): string {
  return typeParameters ? oneLine(`<${typeParameters.map((each) => each.getText()).join(', ')}>`) : '';
}

function isHidden(node: ts.Declaration): boolean {
  return (
    (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0 ||
    ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'internal') ||
    node.getSourceFile().isDeclarationFile
  );
}

/** Of an overloaded function, callers see the overloads and not the implementation. */
function visibleDeclarations(symbol: ts.Symbol): ts.Declaration[] {
  const declarations = symbol.declarations ?? [];
  const hasBody = (node: ts.Declaration): boolean => 'body' in node && node.body !== undefined;
  const overloaded = declarations.some((node) => ts.isFunctionLike(node) && !hasBody(node));
  return overloaded ? declarations.filter((node) => !hasBody(node)) : declarations;
}

function memberLines(member: ts.Symbol): string[] {
  if (member.name.startsWith('#')) return [];
  const plain = /^[\w$]+$/.test(member.name) ? member.name : `'${member.name}'`;
  const name = member.flags & ts.SymbolFlags.Optional ? `${plain}?` : plain;
  return visibleDeclarations(member)
    .filter((node) => !isHidden(node) && !ts.isSetAccessor(node))
    .map((node) => {
      const head = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Static ? `static ${name}` : name;
      const value = ts.isPropertyAssignment(node) ? node.initializer : node;
      if (ts.isFunctionLike(value) && !ts.isGetAccessor(value)) return head + callSignature(value);
      const { type } = node as ts.PropertyDeclaration;
      return type ? `${head}: ${oneLine(type.getText())}` : head;
    });
}

/** Inherited members are listed too, so that moving one to a base is no change. */
function typeLines(
  checker: ts.TypeChecker,
  symbol: ts.Symbol,
  node: ts.ClassDeclaration | ts.InterfaceDeclaration,
): string[] {
  const own: readonly (ts.ClassElement | ts.TypeElement)[] = node.members;
  const statics = ts.isClassDeclaration(node) ? checker.getTypeOfSymbol(symbol).getProperties() : [];
  return [
    ...own
      .filter(ts.isConstructorDeclaration)
      .filter((each) => !isHidden(each))
      .map((each) => `constructor${callSignature(each)}`),
    ...[...statics, ...checker.getDeclaredTypeOfSymbol(symbol).getProperties()].flatMap(memberLines),
    ...own.filter(ts.isIndexSignatureDeclaration).map((each) => oneLine(each.getText())),
  ];
}

/** The line that declares an export, followed by those of its members. */
function linesOf(checker: ts.TypeChecker, name: string, symbol: ts.Symbol, node: ts.Declaration): string[] {
  if (ts.isFunctionDeclaration(node)) return [`function ${name}${callSignature(node)}`];
  if (ts.isTypeAliasDeclaration(node))
    return [`type ${name}${generics(node.typeParameters)} = ${oneLine(node.type.getText())}`];
  if (ts.isInterfaceDeclaration(node))
    return [`interface ${name}${generics(node.typeParameters)}`, ...typeLines(checker, symbol, node)];
  if (ts.isClassDeclaration(node)) {
    const base = node.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
    const head = `class ${name}${generics(node.typeParameters)}${base ? ` ${oneLine(base.getText())}` : ''}`;
    return [head, ...typeLines(checker, symbol, node)];
  }
  const type = checker.getTypeOfSymbol(symbol);
  const isRecord = type.symbol !== undefined && (type.symbol.flags & ts.SymbolFlags.ObjectLiteral) !== 0;
  return [`const ${name}`, ...(isRecord ? type.getProperties().flatMap(memberLines) : [])];
}

function exportLines(checker: ts.TypeChecker, specifier: string, exported: ts.Symbol): string[] {
  const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  const tier = isPlumbing(specifier, exported.name) ? `${REMARK}plumbing` : '';
  // An interface that several files add to has all its members in the first one's lines.
  const isMerged = symbol.declarations?.every(ts.isInterfaceDeclaration);
  return visibleDeclarations(symbol)
    .slice(0, isMerged ? 1 : undefined)
    .flatMap((node) => {
      const [head, ...members] = linesOf(checker, exported.name, symbol, node);
      // The codes have a listing of their own.
      const listed = /^(Warning|Error)Codes$/.test(exported.name) ? [] : members;
      return [head + tier, ...listed.map((member) => `  ${member}`)];
    });
}

/** Every export that carries a promise, with its tier, and its signature or members. */
export function listExports(): string[] {
  const entries = entryPoints().filter(({ internal }) => !internal);
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const program = ts.createProgram(
    entries.map(({ source }) => source),
    options,
  );
  const checker = program.getTypeChecker();
  return entries.flatMap(({ specifier, source }) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(source) as ts.SourceFile);
    const symbols = (module ? checker.getExportsOfModule(module) : []).toSorted((a, b) => (a.name < b.name ? -1 : 1));
    return [`# ${specifier}`, ...symbols.flatMap((symbol) => exportLines(checker, specifier, symbol)), ''];
  });
}

// Judges whether a declaration still serves the programs that were written against its released form. It compares
// the types as they are written, and takes anything that it cannot judge for a change.
import ts from 'typescript';
import type { Entry } from './listing';

/** Which way a value travels: a program gives it to Tauline, takes it from Tauline, or may do either. */
type Flow = 'given' | 'taken' | 'either';
type Member = ts.ClassElement | ts.TypeElement;

const REVERSED: Record<Flow, Flow> = { given: 'taken', taken: 'given', either: 'either' };

function textOf(node: ts.Node | undefined): string | undefined {
  return node?.getText().replace(/[\s;]|,(?=\s*[}\])>])/g, '');
}

function alternatives(type: ts.TypeNode): ts.TypeNode[] {
  if (ts.isParenthesizedTypeNode(type)) return alternatives(type.type);
  return ts.isUnionTypeNode(type) ? type.types.flatMap(alternatives) : [type];
}

function isChoice(type: ts.TypeNode): boolean {
  return ts.isLiteralTypeNode(type) && ts.isStringLiteral(type.literal);
}

/** The familiar wider forms of a type. */
function widerForms(type: ts.TypeNode): string[] {
  const text = textOf(type) ?? '';
  if (isChoice(type)) return ['unknown', 'string'];
  if (/^(Float|Int|Uint)\d+Array$/.test(text)) return ['unknown', 'ArrayLike<number>'];
  const item = /^(?:readonly)?(\w+)\[\]$/.exec(text)?.[1];
  return item ? ['unknown', `readonly${item}[]`, `ArrayLike<${item}>`, `Iterable<${item}>`] : ['unknown'];
}

function keepsAlternative(old: ts.TypeNode, now: ts.TypeNode, flow: Flow): boolean {
  if (textOf(old) === textOf(now)) return true;
  if (ts.isTypeLiteralNode(old) && ts.isTypeLiteralNode(now)) return keepsMembers(old.members, now.members, flow);
  if (ts.isFunctionTypeNode(old) && ts.isFunctionTypeNode(now)) return keepsCall(old, now, flow);
  if (ts.isArrayTypeNode(old) && ts.isArrayTypeNode(now)) return keepsType(old.elementType, now.elementType, flow);
  if (ts.isTypeOperatorNode(old) && ts.isTypeOperatorNode(now)) {
    const areReadonly = [old, now].every(({ operator }) => operator === ts.SyntaxKind.ReadonlyKeyword);
    return areReadonly && keepsType(old.type, now.type, flow);
  }
  if (ts.isIntersectionTypeNode(old) && ts.isIntersectionTypeNode(now))
    return old.types.length === now.types.length && old.types.every((part, k) => keepsType(part, now.types[k], flow));
  if (promised(old) && promised(now)) return keepsType(promised(old), promised(now), flow);
  if (flow === 'given') return widerForms(old).includes(textOf(now) ?? '');
  return flow === 'taken' && widerForms(now).includes(textOf(old) ?? '');
}

function promised(type: ts.TypeNode): ts.TypeNode | undefined {
  return ts.isTypeReferenceNode(type) && textOf(type.typeName) === 'Promise' ? type.typeArguments?.[0] : undefined;
}

/** What is given may widen and what is taken may narrow. A list of choices may grow wherever it stands. */
function keepsType(old: ts.TypeNode | undefined, now: ts.TypeNode | undefined, flow: Flow): boolean {
  if (!old || !now) return !old;
  const before = alternatives(old);
  const after = alternatives(now);
  const noneLost = before.every((each) => after.some((other) => keepsAlternative(each, other, flow)));
  const gained = after.filter((other) => !before.some((each) => keepsAlternative(each, other, flow)));
  const gainsOnlyChoices = gained.every((each) => isChoice(each) && before.some(isChoice));
  if (flow === 'given') return noneLost;
  return gainsOnlyChoices && (noneLost || flow === 'taken');
}

function isOptional(node: ts.Node): boolean {
  if (ts.isParameter(node) && (node.initializer || node.dotDotDotToken)) return true;
  return (node as ts.TypeElement).questionToken !== undefined;
}

/** The default of a parameter, and those of the fields that are unpacked from it. */
function defaultsOf({ name, initializer }: ts.ParameterDeclaration): string[] {
  const fields = ts.isObjectBindingPattern(name) ? name.elements.filter((field) => field.initializer) : [];
  return [
    ...(initializer ? [`=${textOf(initializer)}`] : []),
    ...fields.map((field) => `${textOf(field.propertyName ?? field.name)}=${textOf(field.initializer)}`),
  ];
}

function keepsParameter(old: ts.ParameterDeclaration, now: ts.ParameterDeclaration | undefined, flow: Flow): boolean {
  if (!now || Boolean(old.dotDotDotToken) !== Boolean(now.dotDotDotToken)) return false;
  if (isOptional(old) && !isOptional(now)) return false;
  return defaultsOf(old).every((each) => defaultsOf(now).includes(each)) && keepsType(old.type, now.type, flow);
}

function keepsGenerics(
  old: readonly ts.TypeParameterDeclaration[] = [],
  now: readonly ts.TypeParameterDeclaration[] = [],
): boolean {
  const kept = old.every((each, k) => textOf(each) === textOf(now[k]));
  return kept && now.slice(old.length).every((added) => added.default);
}

/** @param flow that of the function itself: a program takes Tauline's functions, and gives it callbacks */
function keepsCall(old: ts.SignatureDeclaration, now: ts.SignatureDeclaration, flow: Flow): boolean {
  const added = now.parameters.slice(old.parameters.length);
  return (
    keepsGenerics(old.typeParameters, now.typeParameters) &&
    old.parameters.every((each, k) => keepsParameter(each, now.parameters[k], REVERSED[flow])) &&
    (flow === 'given' || added.every(isOptional)) &&
    keepsType(old.type, now.type, flow)
  );
}

function nameOf(member: Member): string {
  const isStatic = (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static) !== 0;
  return `${isStatic ? 'static ' : ''}${textOf(member.name) ?? member.kind}`;
}

function keepsMember(old: Member, now: Member, flow: Flow): boolean {
  if (nameOf(old) !== nameOf(now)) return false;
  if (isOptional(old) !== isOptional(now) && flow !== (isOptional(now) ? 'given' : 'taken')) return false;
  if (ts.isFunctionLike(old) || ts.isFunctionLike(now))
    return ts.isFunctionLike(old) && ts.isFunctionLike(now) && keepsCall(old, now, flow);
  return keepsType((old as ts.PropertySignature).type, (now as ts.PropertySignature).type, flow);
}

function keepsMembers(old: readonly Member[], now: readonly Member[], flow: Flow): boolean {
  const added = now.filter((member) => !old.some((each) => nameOf(each) === nameOf(member)));
  const kept = old.every((each) => now.some((member) => keepsMember(each, member, flow)));
  return kept && (flow === 'taken' || added.every(isOptional));
}

function parse(code: string): ts.Statement {
  return ts.createSourceFile('line.ts', code, ts.ScriptTarget.Latest, true).statements[0];
}

function parseMember(text: string): Member {
  return (parse(`class Owner { ${text} }`) as ts.ClassDeclaration).members[0];
}

function keepsDeclaration(old: ts.Statement, now: ts.Statement): boolean {
  if (ts.isFunctionDeclaration(old) && ts.isFunctionDeclaration(now)) return keepsCall(old, now, 'taken');
  if (ts.isTypeAliasDeclaration(old) && ts.isTypeAliasDeclaration(now))
    return keepsGenerics(old.typeParameters, now.typeParameters) && keepsType(old.type, now.type, 'either');
  if (ts.isInterfaceDeclaration(old) && ts.isInterfaceDeclaration(now))
    return keepsGenerics(old.typeParameters, now.typeParameters);
  if (ts.isClassDeclaration(old) && ts.isClassDeclaration(now)) {
    const keepsBase = !old.heritageClauses || textOf(old.heritageClauses[0]) === textOf(now.heritageClauses?.[0]);
    return keepsBase && keepsGenerics(old.typeParameters, now.typeParameters);
  }
  return false;
}

/** The name of an export or a member, by which its lines are matched. */
export function exportName({ owner, text }: Entry): string {
  return (owner ? /^(static )?[^(<?:]+/ : /(?<= )[\w$]+/).exec(text)?.[0] ?? text;
}

export function isRequiredMember({ owner, text }: Entry): boolean {
  return owner !== undefined && !isOptional(parseMember(text));
}

/**
 * Whether a line of the exports keeps the promise of a released line of the same name.
 * @param implemented whether the owner is an interface of which programs make values of their own
 */
export function keepsExport(old: Entry, now: Entry, implemented: boolean): boolean {
  if (old.owner) return keepsMember(parseMember(old.text), parseMember(now.text), implemented ? 'either' : 'taken');
  return keepsDeclaration(parse(`${old.text} {}`), parse(`${now.text} {}`));
}

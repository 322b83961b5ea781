import { aliasesOf, type OptionRole, type OptionSchemas } from './options';

export type OptionType = 'number' | 'string' | 'boolean' | 'choice' | 'object';

/** An option as flags, help pages and forms need it. */
export interface OptionInfo {
  readonly name: string;
  readonly description: string;
  readonly role?: OptionRole;
  readonly required: boolean;
  readonly default?: unknown;
  /** What a value, or each item of a list, may be. */
  readonly types: readonly OptionType[];
  readonly choices: readonly (string | number | boolean)[];
  /** Whether a list is accepted. */
  readonly list: boolean;
  /** Whether a value is accepted by itself, outside a list. */
  readonly bare: boolean;
  /** Whether it is one of the few that most users need. */
  readonly main?: boolean;
  /** Released names that still work. */
  readonly aliases?: readonly string[];
}

const USUAL_MAIN_OPTIONS = ['formula', 'tau', 'weights', 'cluster', 'method', 'inference'];

/** The parts of a valibot schema that tell its shape. */
interface Shape {
  readonly type: string;
  readonly wrapped?: Shape;
  readonly item?: Shape;
  readonly items?: readonly Shape[];
  readonly options?: readonly unknown[];
  readonly literal?: string | number | boolean;
  readonly default?: unknown;
  readonly about?: { readonly description: string; readonly role?: OptionRole };
}

function takesBare(shape: Shape): boolean {
  if (shape.wrapped) return takesBare(shape.wrapped);
  if (shape.type === 'union') return (shape.options as Shape[]).some(takesBare);
  return shape.type !== 'array' && !shape.items;
}

function describeOption(name: string, schema: Shape): OptionInfo {
  const types = new Set<OptionType>();
  const choices: (string | number | boolean)[] = [];
  let list = false;
  const visit = (shape: Shape): void => {
    if (shape.wrapped) visit(shape.wrapped);
    else if (shape.item || shape.items) {
      list = true;
      (shape.item ? [shape.item] : shape.items)?.forEach(visit);
    } else if (shape.type === 'union') (shape.options as Shape[]).forEach(visit);
    else if (shape.type === 'picklist' || shape.literal !== undefined) {
      types.add('choice');
      choices.push(...((shape.options ?? [shape.literal]) as typeof choices));
    } else
      types.add(shape.type === 'number' || shape.type === 'string' || shape.type === 'boolean' ? shape.type : 'object');
  };
  visit(schema);
  return {
    name,
    description: schema.about?.description ?? '',
    role: schema.about?.role,
    required: !schema.wrapped,
    default: typeof schema.default === 'function' ? schema.default() : schema.default,
    types: [...types],
    choices,
    list,
    bare: takesBare(schema),
  };
}

/** @param mainOptions the options that most users need, besides the usual ones */
export function describeOptions(schemas: OptionSchemas, mainOptions: readonly string[] = []): OptionInfo[] {
  const aliases = aliasesOf(schemas);
  return Object.entries(schemas)
    .filter(([name]) => !aliases.has(name))
    .map(([name, schema]) => {
      const info = describeOption(name, schema as Shape);
      const main = info.required || USUAL_MAIN_OPTIONS.includes(name) || mainOptions.includes(name);
      const former = [...aliases.keys()].filter((each) => aliases.get(each) === name);
      return { ...info, main, ...(former.length > 0 && { aliases: former }) };
    });
}

/** The present names of the options that have a role. */
export function optionsWithRole(schemas: OptionSchemas, role: OptionRole): string[] {
  const aliases = aliasesOf(schemas);
  return Object.keys(schemas).filter((name) => (schemas[name] as Shape).about?.role === role && !aliases.has(name));
}

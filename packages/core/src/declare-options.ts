// Short ways to declare the usual kinds of option, as in `choice(['left', 'right'], 'right').help('The censored side.')`.
import * as v from 'valibot';
import { refuseOption, TaulineError } from './errors';
import { described, values, type OptionRole } from './options';

/** An option that lacks only its help text. */
interface Declared<Schema> {
  help(description: string, role?: OptionRole): Schema;
}

/** An option that may be left out, and its default if it has one. */
export function optional<
  const Schema extends v.GenericSchema,
  const Default extends v.Default<Schema, undefined> = undefined,
>(schema: Schema, usual?: Default): Declared<v.OptionalSchema<Schema, Default>> {
  return { help: (description, role) => described(v.optional(schema, usual as Default), description, role) };
}

/** One of some words. */
export function choice<
  const Choices extends v.PicklistOptions,
  const Default extends Choices[number] | undefined = undefined,
>(choices: Choices, usual?: Default): Declared<v.OptionalSchema<v.PicklistSchema<Choices, undefined>, Default>> {
  return optional(v.picklist(choices), usual);
}

/** True or false. */
export function flag<const Default extends boolean | undefined = undefined>(
  usual?: Default,
): Declared<v.OptionalSchema<v.BooleanSchema<undefined>, Default>> {
  return optional(v.boolean(), usual);
}

/** The name of a column of the data. */
export function columnName(): Declared<v.OptionalSchema<v.StringSchema<undefined>, undefined>> {
  return { help: (description) => optional(v.string()).help(description, 'column') };
}

/** A formula beside the model's own. */
export function sideFormula(): ReturnType<typeof columnName> {
  return { help: (description) => optional(v.string()).help(description, 'formula') };
}

/** One or more quantile levels. */
export function levelList<const Default extends number | readonly number[] | undefined = undefined>(
  usual?: Default,
): Declared<v.OptionalSchema<typeof values.levels, Default>> {
  return { help: (description) => optional(values.levels, usual).help(description, 'levels') };
}

export const finite: v.GenericSchema<number> = v.pipe(v.number(), v.finite());
export const notNegative: v.GenericSchema<number> = v.pipe(v.number(), v.finite(), v.minValue(0));

/** For options that do not go together, where the message is about no single one. */
export function refuseOptions(message: string): never {
  throw new TaulineError('bad-option', message);
}

/** Makes a check that refuses any of the named options that was given, unless what they need is met. */
export function requirementsOf<Options extends object>(
  given: Options,
): (met: unknown, what: string, ...names: (keyof Options & string)[]) => void {
  return (met, what, ...names) => {
    const idle = met ? undefined : names.find((name) => given[name] !== undefined && given[name] !== false);
    if (idle) refuseOption(idle, `needs ${what}`);
  };
}

// The types that tell one model's results from another's. They add to the general ones, so any name can still be looked up.
import type { Frame } from '../frame/frame';

/**
 * What each model's fits hold besides the general fields, by the model's name. A package adds its own by declaration
 * merging: `statistics` and `coefficients` as types of rows, and `tables` as a union of names.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface ModelResults {}

/** Fields that hold a number, or `null` where it could not be computed. */
export type Figures<Name extends string> = Record<Name, number | null>;

/** The parts of a fit's type that depend on its model. */
export interface ResultTypes {
  readonly options: unknown;
  readonly coefficients: unknown;
  readonly statistics: unknown;
  readonly tables: unknown;
}

/**
 * A name that is written out has the pattern's type unless it is listed, so a mistyped table cannot be used. A name held in
 * a `string` matches no pattern, and gives a frame.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Tables<Name> = { readonly [Each in Name & string]: Frame } & { readonly [mistyped: `${any}`]: never };

type Part<Own, Key extends string> = Own extends Record<Key, infer Fields> ? Readonly<Partial<Fields>> : unknown;

type Declared<Own> = {
  readonly coefficients: Part<Own, 'coefficients'>;
  readonly statistics: Part<Own, 'statistics'>;
  readonly tables: Own extends { tables: infer Name } ? Tables<Name> : unknown;
};

/** Whether a name is that of exactly one model. */
type IsOne<Name, All = Name> = string extends Name
  ? false
  : Name extends unknown
    ? [All] extends [Name]
      ? true
      : false
    : never;

export type ResultsOf<Name, Options> =
  IsOne<Name> extends true
    ? { readonly options: Readonly<Options> } & Declared<Name extends keyof ModelResults ? ModelResults[Name] : unknown>
    : ResultTypes;

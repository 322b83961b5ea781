import { asNumbers, suggest, TaulineError, type CodedRows, type SpecialTerm, type Value } from '@tauline/core';

/** A term's numeric variable on some rows. */
export function numbersOf(coded: Pick<CodedRows, 'evaluate' | 'rows'>, text: string): Float64Array {
  const values = asNumbers(coded.evaluate(text), text, coded.rows.length);
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad < 0) return values;
  throw new TaulineError(
    'not-finite',
    `"${text}" is ${values[bad]} in row ${coded.rows[bad] + 1}. Correct or remove that row.`,
  );
}

/** The arguments of a term that the model reads itself. */
export class TermArguments {
  /** Those without a name. */
  readonly variables: readonly string[];

  constructor(
    readonly term: SpecialTerm,
    names: readonly string[],
    readonly evaluate: (text: string) => Value,
  ) {
    this.variables = term.args.filter(({ name }) => name === undefined).map(({ text }) => text);
    term.args.forEach(({ name }, k) => {
      if (name === undefined) return;
      if (!names.includes(name)) this.refuse(`there is no argument "${name}". ${suggest(name, names)}`);
      if (term.args.findIndex((other) => other.name === name) < k) this.refuse(`"${name}" is given twice.`);
    });
  }

  refuse(problem: string): never {
    throw new TaulineError('bad-formula', `In ${this.term.text}, ${problem}`);
  }

  text(name: string): string | undefined {
    return this.term.args.find((each) => each.name === name)?.text;
  }

  /** What is written out for an argument: at most `most` values. */
  constants(name: string, most: number): readonly (string | number | boolean)[] {
    const text = this.text(name);
    if (text === undefined) return [];
    const value = this.evaluate(text);
    if (value.kind !== 'constant') return this.refuse(`"${name}" must be written out, not taken from a column.`);
    return value.items.length <= most ? value.items : this.refuse(`"${name}" takes at most ${most} of these values.`);
  }

  words<const Word extends string>(name: string, most: number, words: readonly Word[]): Word[] {
    return this.constants(name, most).map(
      (given) =>
        words.find((word) => word === given) ??
        this.refuse(`"${name}" cannot be "${given}". ${suggest(String(given), words)}`),
    );
  }

  /** The sizes of the bases. */
  sizes(most: number): number[] {
    return this.constants('k', most).map((size) =>
      typeof size === 'number' && Number.isInteger(size) && size >= 3 && size <= 300
        ? size
        : this.refuse('"k" must be a whole number from 3 to 300.'),
    );
  }

  /** The ends of a cycle. */
  period(): [number, number] | undefined {
    const ends = this.constants('period', 2).map(Number);
    if (ends.length === 0) return undefined;
    const [from, to] = ends.length === 1 ? [0, ends[0]] : ends;
    return from < to && to - from < Infinity
      ? [from, to]
      : this.refuse('"period" must be a positive length, or c(from, to).');
  }
}

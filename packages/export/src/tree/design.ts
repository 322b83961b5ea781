// A schema's design matrix, one row at a time.
import type { Schema, SchemaTerm } from '@tauline/core';
import { parseExpression } from '@tauline/core/internal';
import { range } from '@tauline/numeric';
import type { Translator } from './translator';
import { all, apply, finite, isConstant, lookUp, missing, not, plus, times, total, treeOf, when } from './tree';
import type { Tree } from './tree';
import { categoriesOf, columnsOf, numbersOf, positionAmong } from './values';

/** A product of a term's numbers, which each row puts in one column of the term, chosen by its factors. */
interface Strand {
  readonly value: Tree;
  /** The row's combination of the term's levels, counted from 0. It is absent if the term has no factor. */
  readonly cell?: Tree;
  /** For each cell, its position in the schema's `names`, or −1 if it has no column. */
  readonly positions: readonly number[];
}

export interface DesignColumn {
  readonly value: Tree;
  /** For a column that is 0 outside one cell of its term: the row's cell, and the column's. */
  readonly within?: { readonly cell: Tree; readonly index: number };
}

/** What must hold of some expression for a row to be scored. */
export interface Requirement {
  readonly label: string;
  readonly test: Tree;
}

export class DesignTrees {
  /** Whether a row can be coded: its numbers are finite, and its levels known. */
  readonly isCoded: Tree;
  /** The same for each variable and offset, by its label. */
  readonly requirements: readonly Requirement[];
  readonly offset: Tree;
  readonly #schema: Schema;
  readonly #strands: Strand[];

  constructor(schema: Schema, translator: Translator) {
    const coded = schema.variables.map(({ text, kind, levels }) => {
      const value = translator.translate(parseExpression(text));
      return kind === 'factor' ? [positionAmong(categoriesOf(value), levels)] : columnsOf(value);
    });
    const offsets = schema.offsets.map((text) => numbersOf(translator.translate(parseExpression(text))));
    const ofVariables = schema.variables.map(({ kind, label }, k) => ({
      label,
      test: kind === 'factor' ? not(missing(coded[k][0])) : all(coded[k].map(finite)),
    }));
    this.requirements = [
      ...ofVariables,
      ...offsets.map((value, k) => ({ label: schema.offsets[k], test: finite(value) })),
    ];
    this.isCoded = all(this.requirements.map(({ test }) => test));
    this.offset = total(offsets);
    this.#schema = schema;
    this.#strands = schema.terms.flatMap((term) => this.#strandsOf(term, coded));
    if (schema.intercept) this.#strands.unshift({ value: treeOf(1), positions: [0] });
  }

  /** Within a term, the first variable's columns change fastest. */
  #strandsOf({ parts, start }: SchemaTerm, coded: readonly (readonly Tree[])[]): Strand[] {
    let products = [{ value: treeOf(1), first: start }];
    let shifts = [0];
    let cell: Tree | undefined;
    let stride = 1;
    for (const { variable, skip } of parts) {
      const { kind, levels } = this.#schema.variables[variable];
      const own = coded[variable];
      if (kind === 'factor') {
        cell = plus(cell ?? 0, times(shifts.length, own[0]));
        const earlier = shifts;
        shifts = range(levels.length).flatMap((k) => earlier.map((at) => (k < skip ? NaN : at + stride * (k - skip))));
        stride *= levels.length - skip;
      } else {
        const earlier = products;
        products = own.flatMap((column, k) =>
          earlier.map(({ value, first }) => ({ value: times(value, column), first: first + stride * k })),
        );
        stride *= own.length;
      }
    }
    return products.map(({ value, first }) => ({
      value,
      cell,
      positions: shifts.map((shift) => (Number.isNaN(shift) ? -1 : first + shift)),
    }));
  }

  /** One for each of the schema's `names`, the aliased ones too. */
  columns(): DesignColumn[] {
    const columns: DesignColumn[] = [];
    for (const { value, cell, positions } of this.#strands)
      positions.forEach((position, index) => {
        if (position < 0) return;
        columns[position] = cell
          ? { value: when(apply('=', cell, index), value, 0), within: { cell, index } }
          : { value };
      });
    return columns;
  }

  /** x′β plus the offset, for a coefficient on each column that is not aliased. */
  predictor(coefficients: ArrayLike<number>): Tree {
    const known = new Map(this.#schema.kept.map((position, j) => [position, coefficients[j]]));
    const terms = this.#strands.flatMap(({ value, cell, positions }) => {
      const own = positions.map((position) => known.get(position) ?? 0);
      const coefficient = cell ? lookUp(cell, own, 0) : treeOf(own[0]);
      return isConstant(coefficient, 0) ? [] : times(coefficient, value);
    });
    return total([...terms, this.offset]);
  }
}

import { TaulineError, type Cell, type Frame } from '@tauline/core';
import { finite, refuseOptions } from '@tauline/core/internal';
import * as v from 'valibot';

/** One loss, with the running totals of its period before it. The object is reused: do not keep it. */
export interface LossEvent {
  readonly loss: number;
  readonly total: number;
  readonly adjustedTotal: number;
  readonly entityTotal: number;
  readonly entityAdjustedTotal: number;
  /** The entity's row of the scenario. */
  readonly row: Readonly<Record<string, Cell>>;
}

/** Gives the payment for a loss. */
export type Adjustment = (event: LossEvent) => number;

const amount = v.pipe(v.number(), v.minValue(0));
const term = v.union([amount, v.string()]);

/** The terms, in the order in which they act. */
export const policySchema = v.strictObject({
  inflation: v.optional(v.pipe(finite, v.gtValue(-1))),
  franchise: v.optional(term),
  deductible: v.optional(term),
  disappearsAt: v.optional(term),
  deductibleGrowth: v.optional(v.pipe(finite, v.minValue(1))),
  layers: v.optional(
    v.pipe(
      v.array(v.strictObject({ attachment: amount, limit: v.optional(amount), share: v.optional(amount) })),
      v.minLength(1),
    ),
  ),
  limit: v.optional(term),
  share: v.optional(term),
  entityDeductible: v.optional(term),
  entityLimit: v.optional(term),
  aggregateDeductible: v.optional(amount),
  aggregateLimit: v.optional(amount),
});

export type Policy = v.InferOutput<typeof policySchema>;

/** A policy as it stands for one entity. */
export type Terms = { readonly [Name in Exclude<keyof Policy, 'layers'>]-?: number } & {
  readonly layers: readonly { attachment: number; limit: number; share: number }[];
};

const NEUTRAL = {
  inflation: 0,
  franchise: 0,
  deductible: 0,
  disappearsAt: Infinity,
  deductibleGrowth: 1,
  limit: Infinity,
  share: 1,
  entityDeductible: 0,
  entityLimit: Infinity,
  aggregateDeductible: 0,
  aggregateLimit: Infinity,
};

export function policyColumns(policy: Policy = {}): string[] {
  return Object.values(policy).filter((value) => typeof value === 'string');
}

/** @param rows the position of each row of `data` in the user's table */
export function termsOf(policy: Policy, data: Frame, rows: Int32Array): Terms[] {
  if (policy.deductibleGrowth !== undefined && (!policy.aggregateLimit || policy.disappearsAt !== undefined))
    refuseOptions('"deductibleGrowth" needs an "aggregateLimit", and cannot go with "disappearsAt".');
  const layers = (policy.layers ?? []).map(({ attachment, limit = Infinity, share = 1 }) => ({
    attachment,
    limit,
    share,
  }));
  return Array.from(rows, (row, i) => {
    const terms = { ...NEUTRAL, layers };
    for (const name of Object.keys(NEUTRAL) as (keyof typeof NEUTRAL)[]) {
      const given = policy[name] ?? NEUTRAL[name];
      terms[name] = typeof given === 'string' ? data.numbers(given)[i] : given;
      if (typeof given === 'string' && terms[name] < 0) refuseOptions(`"${given}" is negative in row ${row + 1}.`);
    }
    const where = policyColumns(policy).length > 0 ? ` in row ${row + 1}` : '';
    if (terms.share > 1 || layers.some(({ share }) => share > 1)) refuseOptions(`A "share" is above 1${where}.`);
    if (!(terms.disappearsAt > terms.deductible))
      refuseOptions(`"disappearsAt" must be above a finite "deductible"${where}.`);
    return terms;
  });
}

/** The payment for one loss, before the terms that act on totals. It never falls as the loss grows. */
export function perLoss(terms: Terms, loss: number, deductible = terms.deductible): number {
  const size = loss * (1 + terms.inflation);
  if (size <= terms.franchise || size <= deductible) return 0;
  const net = size >= terms.disappearsAt ? size : (size - deductible) / (1 - deductible / terms.disappearsAt);
  let paid = terms.layers.length > 0 ? 0 : net;
  for (const layer of terms.layers) paid += layer.share * Math.min(layer.limit, Math.max(0, net - layer.attachment));
  return terms.share * Math.min(paid, terms.limit);
}

/** What is left of an amount after a deductible and a limit. */
export function layerOf(amount: number, deductible: number, limit: number): number {
  return Math.min(limit, Math.max(0, amount - deductible));
}

/** Keeps the accounts of a period as its losses come in. */
export interface Ledger {
  readonly total: number;
  readonly adjustedTotal: number;
  /** Starts a period in which only the first `count` of `entities` have losses. */
  open(entities: Int32Array, count: number): void;
  add(entity: number, loss: number): void;
}

export class PolicyLedger implements Ledger {
  total = 0;
  adjustedTotal = 0;
  #claimed = 0;
  readonly #entityClaimed: Float64Array;

  constructor(private readonly terms: readonly Terms[]) {
    this.#entityClaimed = new Float64Array(terms.length);
  }

  open(entities: Int32Array, count: number): void {
    this.total = this.adjustedTotal = this.#claimed = 0;
    for (let k = 0; k < count; k++) this.#entityClaimed[entities[k]] = 0;
  }

  add(entity: number, loss: number): void {
    const terms = this.terms[entity];
    const growth =
      terms.deductibleGrowth > 1
        ? Math.min(terms.deductibleGrowth, 1 / (1 - this.adjustedTotal / terms.aggregateLimit))
        : 1;
    let paid = perLoss(terms, loss, growth * terms.deductible);
    if (terms.entityDeductible > 0 || terms.entityLimit < Infinity) {
      const before = this.#entityClaimed[entity];
      this.#entityClaimed[entity] += paid;
      paid =
        layerOf(before + paid, terms.entityDeductible, terms.entityLimit) -
        layerOf(before, terms.entityDeductible, terms.entityLimit);
    }
    this.total += loss;
    this.#claimed += paid;
    this.adjustedTotal = layerOf(this.#claimed, terms.aggregateDeductible, terms.aggregateLimit);
  }
}

export class FunctionLedger implements Ledger {
  total = 0;
  adjustedTotal = 0;
  readonly #event = { loss: 0, total: 0, adjustedTotal: 0, entityTotal: 0, entityAdjustedTotal: 0, row: {} };
  readonly #raw: Float64Array;
  readonly #paid: Float64Array;

  constructor(
    private readonly adjust: Adjustment,
    private readonly cells: readonly LossEvent['row'][],
    private readonly rows: Int32Array,
  ) {
    this.#raw = new Float64Array(rows.length);
    this.#paid = new Float64Array(rows.length);
  }

  open(entities: Int32Array, count: number): void {
    this.total = this.adjustedTotal = 0;
    for (let k = 0; k < count; k++) this.#raw[entities[k]] = this.#paid[entities[k]] = 0;
  }

  add(entity: number, loss: number): void {
    const event = this.#event;
    event.loss = loss;
    event.total = this.total;
    event.adjustedTotal = this.adjustedTotal;
    event.entityTotal = this.#raw[entity];
    event.entityAdjustedTotal = this.#paid[entity];
    event.row = this.cells[entity];
    const paid = this.adjust(event);
    if (!Number.isFinite(paid)) {
      throw new TaulineError(
        'bad-adjustment',
        `"adjust" gave ${String(paid)} for a loss of ${loss} in row ${this.rows[entity] + 1}. It must give a finite number.`,
      );
    }
    this.total += loss;
    this.adjustedTotal += paid;
    this.#raw[entity] += loss;
    this.#paid[entity] += paid;
  }
}

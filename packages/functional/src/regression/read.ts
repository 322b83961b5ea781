// From a formula to blocks of columns and random effects.
import { formulaColumns, refuseLag, TaulineError } from '@tauline/core';
import type { Context, Design, DesignRequest, Frame, Schema } from '@tauline/core';
import { NO_SUBJECTS, type Penalized, type Subjects } from '@tauline/likelihood/internal';
import { readRandomTerms, type RandomSchema } from '@tauline/likelihood/reml';
import { column, range, takeColumns, zeros, type DenseMatrix } from '@tauline/numeric';
import { sideBySide } from '@tauline/numeric/internal';
import { learnSmooths, MOST_COLUMNS, smoothBlock, type Block, type Smooth } from '../terms/smooth';

/** One random intercept or slope. */
export interface Effect extends Subjects {
  readonly label: string;
}

export interface Read {
  readonly design: Design<DenseMatrix>;
  readonly smooths: readonly Smooth[];
  readonly random: readonly RandomSchema[];
  /** The data columns that the smooths read. */
  readonly inputs: readonly string[];
  /** The parametric terms, then the smooths, then any curves. */
  readonly blocks: readonly Block[];
  readonly effects: readonly Effect[];
}

function parametricBlocks({ intercept, terms, kept }: Schema, x: DenseMatrix): Block[] {
  return [...(intercept ? [{ label: '(Intercept)', start: 0, count: 1 }] : []), ...terms].map(
    ({ label, start, count }) => {
      const own = range(x.cols).filter((j) => kept[j] >= start && kept[j] < start + count);
      return { label, x: takeColumns(x, own), penalties: [] };
    },
  );
}

export function effectLabel({ names, group }: RandomSchema, a: number): string {
  return `(${names[a] === '(Intercept)' ? 1 : names[a]} | ${group.join(':')})`;
}

export function requireDistinct(terms: readonly { readonly label: string }[]): void {
  const twice = terms.find(({ label }, k) => terms.findIndex((other) => other.label === label) < k);
  if (twice) throw new TaulineError('bad-formula', `The formula has ${twice.label} twice.`);
}

/** @param held the smooths of an earlier fit, whose bases are to be kept */
export function readFormula(
  data: Frame,
  request: Omit<DesignRequest, 'sparse'>,
  context: Context,
  held?: readonly Smooth[],
): Read {
  const design = context.design(data, {
    ...request,
    offset: 'subtract',
    specials: ['s', 'te', '|', ...(request.specials ?? [])],
  });
  for (const { name, text } of design.specials) if (name !== '|') refuseLag(`~ ${text}`, `${name}()`);
  const smooths =
    held ??
    design.specials.filter(({ name }) => name !== '|').flatMap((term) => learnSmooths(term, design, context.warn));
  requireDistinct(smooths);
  const random = readRandomTerms(design, context);
  const effects = random.flatMap(({ schema, z, codes }) => {
    if (new Set(schema.families).size < z.cols) {
      const message = `The random effects of this model are uncorrelated. Write "||" for "|" before "${schema.group.join(':')}".`;
      throw new TaulineError('bad-formula', message);
    }
    return schema.names.map((_, a) => ({
      label: effectLabel(schema, a),
      codes,
      z: column(z, a),
      count: schema.levels.length,
    }));
  });
  const texts = smooths.flatMap(({ variables, by }) => [...variables, ...(by ? [by.text] : [])]);
  return {
    design,
    smooths,
    effects,
    random: random.map(({ schema }) => schema),
    inputs: [...new Set(texts.flatMap((text) => formulaColumns(`~ I(${text})`)))].filter((name) => data.has(name)),
    blocks: [
      ...parametricBlocks(design.schema, design.x),
      ...smooths.map((smooth) => smoothBlock(smooth, design, context.warn)),
    ],
  };
}

export interface Span {
  readonly label: string;
  readonly start: number;
  readonly count: number;
}

export interface Assembled extends Penalized {
  /** The coefficients of each block, and then of each effect. */
  readonly spans: readonly Span[];
  readonly penaltyLabels: readonly string[];
}

function ridge({ label, count }: Effect): Block['penalties'] {
  return [{ label, values: new Float64Array(count).fill(1) }];
}

/** Only one random effect is eliminated; the others take a dense column for each level. */
function denseEffect(effect: Effect): Block {
  const { label, codes, z, count } = effect;
  if (count > MOST_COLUMNS) {
    const message = `Only one random effect may have over ${MOST_COLUMNS} levels, but ${label} is a second, with ${count}.`;
    throw new TaulineError('design-too-large', message);
  }
  const x = zeros(codes.length, count);
  codes.forEach((code, i) => (x.data[code * x.rows + i] = z[i]));
  return { label, x, penalties: ridge(effect) };
}

export function assemble(rows: number, blocks: readonly Block[], effects: readonly Effect[]): Assembled {
  const last = effects.toSorted((a, b) => b.count - a.count).at(0);
  const dense = [...blocks, ...effects.filter((effect) => effect !== last).map(denseEffect)];
  let next = 0;
  const placed = dense.map(({ label, x: { cols }, penalties }) => {
    next += cols;
    return { label, start: next - cols, count: cols, penalties };
  });
  if (last) placed.push({ label: last.label, start: next, count: last.count, penalties: ridge(last) });
  const penalties = placed.flatMap(({ start, penalties: own }) =>
    own.flatMap(({ label, values }) => {
      const whole = new Float64Array(next + (last?.count ?? 0));
      whole.set(values, start);
      return values.some(Boolean) ? [{ label, whole }] : [];
    }),
  );
  const ofEffects = effects.flatMap(({ label }) => placed.slice(blocks.length).filter((each) => each.label === label));
  return {
    x: sideBySide([zeros(rows, 0), ...dense.map(({ x }) => x)]),
    subjects: last ?? NO_SUBJECTS,
    penalties: penalties.map(({ whole }) => whole),
    penaltyLabels: penalties.map(({ label }) => label),
    spans: [...placed.slice(0, blocks.length), ...ofEffects].map(({ label, start, count }) => ({
      label,
      start,
      count,
    })),
  };
}

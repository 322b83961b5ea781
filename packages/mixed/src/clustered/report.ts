import { Frame, parseLinearRelations, TaulineError, type Chart, type Mark, type Scalar } from '@tauline/core';
import { gather, range, standardDeviation, type DenseMatrix } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import type { ClusteredState } from './read';

type Row = Record<string, Scalar>;

/** Each effect's variance, then each pair's covariance if it is not 0. */
export function varianceRows(names: readonly string[], { cols: q, data }: DenseMatrix): Row[] {
  const sd = range(q).map((a) => Math.sqrt(data[a * q + a]));
  const own = names.map((term, a): Row => ({ term, variance: sd[a] ** 2, sd: sd[a] }));
  const pairs = names.flatMap((term, a) =>
    range(a).flatMap((b): Row[] =>
      data[a * q + b] === 0
        ? []
        : [
            {
              term: `${names[b]}, ${term}`,
              covariance: data[a * q + b],
              correlation: data[a * q + b] / (sd[a] * sd[b]),
            },
          ],
    ),
  );
  return [...own, ...pairs];
}

/** The spread of effects that were estimated one by one. */
export function spreadRow(effects: Float64Array): Row {
  const sd = standardDeviation(effects);
  return { term: '(Intercept)', variance: sd * sd, sd };
}

/** Reads `label: a - b; c` into weights on the columns `kept` of `names`. */
export function readFunctions(
  list: string,
  names: readonly string[],
  kept: readonly number[],
): { label: string; weights: Float64Array }[] {
  const parts = list.split(';').filter((part) => part.trim());
  return parts.flatMap((part) => {
    const [, label, text = part] = /^([^:`]+):\s(.*)$/s.exec(part) ?? [];
    return parseLinearRelations(text, names).map(({ coefficients, value, equality }) => {
      if (value !== 0 || !equality)
        throw new TaulineError(
          'bad-option',
          `In "estimate", "${text.trim()}" must be a sum of multiples of coefficients.`,
        );
      const missing = names.find((_, j) => coefficients[j] !== 0 && !kept.includes(j));
      if (missing)
        throw new TaulineError(
          'bad-option',
          `In "estimate", "${text.trim()}" needs "${missing}", which has no estimate.`,
        );
      return { label: (label ?? text).trim(), weights: gather(coefficients, kept) };
    });
  });
}

/** The frames of the lists that have rows. */
export function tablesOf(lists: Readonly<Record<string, readonly object[]>>): Record<string, Frame> {
  const filled = Object.entries(lists).filter(([, rows]) => rows.length > 0);
  return Object.fromEntries(filled.map(([name, rows]) => [name, Frame.from(rows)]));
}

export function effectsTable({ tau, terms, effects }: ClusteredState): Frame {
  const rows = tau.flatMap((level, k) =>
    terms.flatMap(({ group, levels, names }, b) =>
      Array.from(effects[k][b], (effect, e) => ({
        tau: level,
        factor: group.join(':'),
        cluster: levels[Math.floor(e / names.length)],
        term: names[e % names.length],
        effect,
      })),
    ),
  );
  return Frame.from(rows);
}

export function effectsChart({ tau, terms, effects }: ClusteredState): Chart {
  const marks = tau.flatMap((level, k) =>
    terms.flatMap(({ group, names }, b) =>
      names.map((name, a): Mark => {
        const y = effects[k][b].filter((_, e) => e % names.length === a).sort();
        const x = y.map((_, i) => normalQuantile((i + 0.5) / y.length));
        return { type: 'points', x, y, series: String(level), panel: `${name} | ${group.join(':')}` };
      }),
    ),
  );
  return {
    title: 'Predicted effects',
    x: { label: 'Normal quantile' },
    y: { label: 'Effect' },
    marks,
    legend: 'Level',
    ordered: true,
  };
}

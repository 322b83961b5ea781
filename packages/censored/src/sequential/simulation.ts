import { defineSimulation, Frame, values } from '@tauline/core';
import { optional } from '@tauline/core/internal';
import { clayton } from '@tauline/distributions/internal';
import * as v from 'valibot';

/** log T₁ = 2x₁ + x₂ + e₁ and log T₂ = 3.5x₁ + 2x₂ + e₂, with Gumbel errors of the maximum type. */
export const sequentialSimulation = defineSimulation({
  name: 'sequential-gaps',
  description: 'Two successive gaps joined by a Clayton copula, under one censoring time, as the table "data".',
  options: {
    subjects: optional(values.whole(1, 1e6), 200).help('The number of subjects.'),
    kendall: optional(v.pipe(v.number(), v.minValue(0), v.maxValue(0.98)), 0.4).help(
      "Kendall's tau of the two errors.",
    ),
    followUp: optional(values.positive, 67.9).help(
      'Censoring is uniform up to this time. 67.9 censors 20% of first gaps, and 14 censors 40%.',
    ),
  },

  async run({ subjects, kendall, followUp }, context) {
    const random = context.random();
    const copula = clayton((2 * kendall) / (1 - kendall));
    const rows = [];
    for (let id = 1; id <= subjects; id++) {
      if (id % 1000 === 1) await context.checkpoint();
      const x1 = random.normal();
      const x2 = random.integer(2);
      const logU = -random.exponential();
      const end = followUp * random.uniform();
      const first = Math.exp(2 * x1 + x2) / -logU;
      const second = Math.exp(3.5 * x1 + 2 * x2) / -copula.inverse(logU, -random.exponential());
      const left = Math.max(0, end - first);
      const ofFirst = { t1: Math.min(first, end), d1: Number(first <= end) };
      rows.push({ id, x1, x2, ...ofFirst, t2: Math.min(second, left), d2: Number(second <= left) });
    }
    return { statistics: [{ subjects }], tables: { data: Frame.from(rows) } };
  },
});

import { defineSimulation, Frame, refuseOption, values } from '@tauline/core';
import { choice, optional } from '@tauline/core/internal';
import type { Random } from '@tauline/numeric';
import * as v from 'valibot';

type Row = Record<string, number>;

/** Lu and Fan (2015): four visits with autoregressive normal errors. */
function correlated(random: Random, correlation: number): Row[] {
  let error = random.normal();
  return [1, 2, 3, 4].map((time) => {
    error = correlation * error + Math.sqrt(1 - correlation ** 2) * random.normal();
    const x1 = random.integer(2);
    const x2 = random.normal();
    return { time, x1, x2, y: -0.5 + 0.5 * x1 + x2 + error };
  });
}

/** Mu and Wei (2009): up to 30 of 40 times, with the power (t − 1)² + 1/2. */
function trajectory(random: Random): Row[] {
  const x2 = 4 * random.uniform();
  let error = 0;
  let previous = -Infinity;
  return Array.from(random.sample(40, 1 + random.integer(30)).sort(), (step) => {
    const time = step / 39;
    const memory = Math.exp(-2 * (time - previous));
    error = memory * error + Math.sqrt(1 - memory ** 2) * random.normal();
    previous = time;
    const x1 = time ** 2 + Math.abs(random.normal());
    const power = (time - 1) ** 2 + 0.5;
    const centre = 4 + (time - 0.5) ** 2 + (3 + time) * x1 + Math.exp(time) * x2;
    const back = (value: number): number => Math.max(1e-6, 1 + power * value) ** (1 / power);
    return { time, x1, x2, y: back(centre + error), median: back(centre) };
  });
}

/** Sun and others (2016): visits at the intensity 0.2·t·exp(0.2·y), and a lower limit of 0. */
function visits(random: Random, skewed: boolean): Row[] {
  const x1 = random.uniform();
  const x2 = random.integer(2);
  const end = 4 + random.uniform();
  const size = x1 + x2 + 1;
  const centre = skewed
    ? 3.5 - 2 * x1 + (size / 4) * random.gamma(3)
    : 4.5 - x1 + x2 + (Math.sqrt(size ** 2 - 0.5) / 2) * random.normal();
  const rows = [];
  for (let time = random.uniform(); time <= end;) {
    const y = Math.max(
      0,
      centre - time + (skewed ? (size / 4) * random.exponential() : random.normal() / Math.sqrt(8)),
    );
    rows.push({ time, x1, x2, y, end });
    time = Math.sqrt(time ** 2 + 10 * random.exponential() * Math.exp(-0.2 * y));
  }
  return rows;
}

export const simulation = defineSimulation({
  name: 'longitudinal',
  description: 'Repeated measurements from the published designs of the longitudinal models, as the table "data".',
  options: {
    design: choice(['correlated', 'trajectory', 'visits', 'skewed-visits'], 'correlated').help(
      'The design of Lu and Fan, that of Mu and Wei, or the two of Sun and others.',
    ),
    subjects: optional(values.whole(1, 1e6), 200).help('The number of subjects.'),
    correlation: optional(v.pipe(v.number(), v.gtValue(-1), v.ltValue(1))).help(
      'For the design correlated: the correlation of neighbouring errors; 0.5 unless told.',
    ),
  },

  async run({ design, subjects, correlation }, context) {
    if (correlation !== undefined && design !== 'correlated')
      refuseOption('correlation', 'needs the design "correlated"');
    const random = context.random();
    const draw = {
      correlated: () => correlated(random, correlation ?? 0.5),
      trajectory: () => trajectory(random),
      visits: () => visits(random, false),
      'skewed-visits': () => visits(random, true),
    }[design];
    const rows: Row[] = [];
    for (let id = 1; id <= subjects; id++) {
      if (id % 1000 === 1) await context.checkpoint();
      for (const row of draw()) rows.push({ id, ...row });
    }
    return { statistics: [{ subjects, rows: rows.length }], tables: { data: Frame.from(rows) } };
  },
});

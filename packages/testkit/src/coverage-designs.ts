// Simulated data whose true quantiles are known, for the coverage audit.
import type { FrameInput } from '@tauline/core';
import { range, type Random } from '@tauline/numeric';
import { normalQuantile, studentQuantile } from '@tauline/numeric/special';

type Row = Readonly<Record<string, number | string>>;

export interface CoverageDesign {
  readonly name: string;
  /** The formula, and any other options that say what the columns are. */
  readonly options: Readonly<Record<string, unknown>>;
  /** The levels at which a sound method has no cause to warn. `true` stands for all. */
  readonly easy?: true | readonly number[];
  draw(random: Random): FrameInput;
  /** The true value of each coefficient to audit, or of the quantile at each of `points`. */
  truth(tau: number): Readonly<Record<string, number>>;
  /** Named rows, if the intervals to audit are those of predictions. */
  readonly points?: Readonly<Record<string, Row>>;
}

/** y = 1 + 2x + z + (0.5 + growth·x)·e, with x uniform on (0, 2) and z normal. */
function drawRow(random: Random, error: number, growth: number, z = random.normal()): Record<'x' | 'z' | 'y', number> {
  const x = 2 * random.uniform();
  return { x, z, y: 1 + 2 * x + z + (0.5 + growth * x) * error };
}

/** The coefficients of that model where the error's quantile is `q`. */
function coefficientsAt(q: number, growth: number): Record<string, number> {
  return { '(Intercept)': 1 + 0.5 * q, x: 2 + growth * q, z: 1 };
}

/** Easy levels have at least 50 rows beyond them. */
function easyLevels(rows: number): CoverageDesign['easy'] {
  if (rows >= 1000) return true;
  return rows >= 100 ? [0.5] : [];
}

function normalErrors(name: string, rows: number, growth: number): CoverageDesign {
  return {
    name: `${name}, ${rows} rows`,
    options: { formula: 'y ~ x + z' },
    easy: easyLevels(rows),
    draw: (random) => range(rows).map(() => drawRow(random, random.normal(), growth)),
    truth: (tau) => coefficientsAt(normalQuantile(tau), growth),
  };
}

/** Student's t on 2 degrees of freedom, which has no variance, is a normal over the root of an exponential. */
function heavyTails(rows: number): CoverageDesign {
  return {
    name: `heavy tails, ${rows} rows`,
    options: { formula: 'y ~ x + z' },
    draw: (random) => range(rows).map(() => drawRow(random, random.normal() / Math.sqrt(random.exponential()), 1)),
    truth: (tau) => coefficientsAt(studentQuantile(tau, 2), 1),
  };
}

/** Whole numbers throughout: y = 1 + 2x + z + round(2e). */
function ties(rows: number): CoverageDesign {
  const draw = (random: Random): Row => {
    const x = random.integer(5);
    const z = random.integer(2);
    return { x, z, y: 1 + 2 * x + z + Math.round(2 * random.normal()) };
  };
  return {
    name: `ties, ${rows} rows`,
    options: { formula: 'y ~ x + z' },
    draw: (random) => range(rows).map(() => draw(random)),
    truth: (tau) => ({ '(Intercept)': 1 + Math.round(2 * normalQuantile(tau)), x: 2, z: 1 }),
  };
}

/** A factor with no effect, one of whose levels has only `count` rows. */
function rareLevel(rows: number, count: number): CoverageDesign {
  return {
    name: `a level of ${count} in ${rows} rows`,
    options: { formula: 'y ~ x + z + g' },
    draw: (random) =>
      range(rows).map((i) => ({ ...drawRow(random, random.normal(), 1), g: i < count ? 'rare' : 'common' })),
    truth: (tau) => ({ ...coefficientsAt(normalQuantile(tau), 1), 'g[rare]': 0 }),
  };
}

/** Half of the error's variance is shared within a cluster, as is z. The truth is the quantile over all clusters. */
function clustered(clusters: number, size: number): CoverageDesign {
  const drawCluster = (random: Random, id: number): Row[] => {
    const shared = random.normal();
    const z = random.normal();
    const error = (): number => (shared + random.normal()) * Math.SQRT1_2;
    return range(size).map((time) => ({ ...drawRow(random, error(), 1, z), id, time }));
  };
  return {
    name: `${clusters} clusters of ${size}`,
    options: { formula: 'y ~ x + z', cluster: 'id' },
    easy: clusters >= 50 ? [0.5] : [],
    draw: (random) => range(clusters).flatMap((id) => drawCluster(random, id)),
    truth: (tau) => coefficientsAt(normalQuantile(tau), 1),
  };
}

/** Each cluster adds a normal intercept. The truth is the quantile within a cluster whose effect is 0. */
function randomIntercepts(clusters: number, size: number): CoverageDesign {
  const drawCluster = (random: Random, id: number): Row[] => {
    const effect = random.normal();
    const rows = range(size).map(() => drawRow(random, random.normal(), 1));
    return rows.map((row, time) => ({ ...row, y: row.y + effect, id, time }));
  };
  return {
    ...clustered(clusters, size),
    name: `${clusters} random intercepts, ${size} rows each`,
    options: { formula: 'y ~ x + z + (1 | id)' },
    draw: (random) => range(clusters).flatMap((id) => drawCluster(random, id)),
  };
}

/** The response is censored on the right, by a limit that is uniform from 0 to `end`. */
function censored(name: string, rows: number, end: number): CoverageDesign {
  const draw = (random: Random): Row => {
    const row = drawRow(random, random.normal(), 1);
    const limit = end * random.uniform();
    return { ...row, y: Math.min(row.y, limit), event: Number(row.y <= limit) };
  };
  return {
    name: `${name} censored, ${rows} rows`,
    options: { formula: 'Surv(y, event) ~ x + z' },
    easy: rows >= 300 ? [0.5] : [],
    draw: (random) => range(rows).map(() => draw(random)),
    truth: (tau) => coefficientsAt(normalQuantile(tau), 1),
  };
}

/** y = sin πx + (0.5 + x)·e, audited at its peak, its middle and its trough. */
function curve(rows: number): CoverageDesign {
  const points = { peak: { x: 0.5 }, middle: { x: 1 }, trough: { x: 1.5 } };
  const valueAt = (x: number, error: number): number => Math.sin(Math.PI * x) + (0.5 + x) * error;
  return {
    name: `a sine curve, ${rows} rows`,
    options: { formula: 'y ~ s(x)' },
    easy: easyLevels(rows),
    points,
    draw(random) {
      const x = range(rows).map(() => 2 * random.uniform());
      return { x, y: x.map((value) => valueAt(value, random.normal())) };
    },
    truth: (tau) =>
      Object.fromEntries(Object.entries(points).map(([name, { x }]) => [name, valueAt(x, normalQuantile(tau))])),
  };
}

/** The standard designs, by the kind of data that a model is for. */
export const coverageDesigns: Readonly<
  Record<'independent' | 'clustered' | 'randomIntercepts' | 'censored' | 'curved', readonly CoverageDesign[]>
> = {
  independent: [
    normalErrors('even spread', 300, 0),
    normalErrors('growing spread', 100, 1),
    normalErrors('growing spread', 300, 1),
    normalErrors('growing spread', 1200, 1),
    normalErrors('growing spread', 5000, 1),
    heavyTails(300),
    heavyTails(1200),
    ties(300),
    ties(1200),
    rareLevel(300, 3),
    rareLevel(1200, 30),
  ],
  clustered: [clustered(6, 50), clustered(50, 6), clustered(150, 2), clustered(50, 40)],
  randomIntercepts: [
    randomIntercepts(6, 50),
    randomIntercepts(50, 6),
    randomIntercepts(150, 2),
    randomIntercepts(50, 40),
  ],
  censored: [censored('a quarter', 100, 12), censored('a quarter', 300, 12), censored('a fifth', 1200, 15)],
  curved: [curve(300), curve(1200)],
};

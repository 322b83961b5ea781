// The simulation designs of Tan, Battey and Zhou (2022).
import { defineSimulation, Frame, oneOrMany, values, type Chart, type Coefficient } from '@tauline/core';
import { choice, joinedPoints, numbersOf, optional, orNull } from '@tauline/core/internal';
import { mean, standardDeviation, type Random } from '@tauline/numeric';
import { normalCdf, studentQuantile } from '@tauline/numeric/special';
import * as v from 'valibot';

interface Setting {
  readonly tau: number;
  readonly df: number;
  readonly columns: number;
  readonly correlated: boolean;
  coefficient(j: number): number;
  /** Of the covariates, counted from 1. */
  spread(x: Float64Array): number;
}

const estimation = { tau: 0.8, df: 2, columns: 10, correlated: true, coefficient: () => 1 };
const DESIGNS = {
  linear: { ...estimation, spread: (x) => 0.2 * x[10] + 1 },
  quadratic: { ...estimation, spread: (x) => 0.5 * (1 + (0.25 * x[10] - 1) ** 2) },
  intervals: {
    tau: 0.9,
    df: 1.5,
    columns: 10,
    correlated: false,
    coefficient: (j) => (j === 0 ? 2 : 1),
    spread: (x) => 0.25 * (x[1] + x[2]) + 0.75,
  },
  sparse: {
    ...estimation,
    df: 1.5,
    columns: 500,
    coefficient: (j) => (j === 0 ? 3 : Number(j <= 5)),
    spread: (x) => 0.2 * x[1] + 1,
  },
} satisfies Record<string, Setting>;

/** Correlated columns are uniform on ±√3, through a normal chain that gives neighbours correlation 1/2. */
function draw({ tau, df, columns, correlated, coefficient, spread }: Setting, rows: number, random: Random): Frame {
  const data = Array.from({ length: columns + 1 }, () => new Float64Array(rows));
  const x = new Float64Array(columns + 1);
  const link = 2 * Math.sin(Math.PI / 12);
  const shift = studentQuantile(tau, df);
  for (let i = 0; i < rows; i++) {
    let y = coefficient(0);
    for (let j = 1, z = random.normal(); j <= columns; j++) {
      if (correlated) z = link * z + Math.sqrt(1 - link * link) * random.normal();
      x[j] = correlated ? Math.sqrt(3) * (2 * normalCdf(z) - 1) : 2 * random.uniform() - 1;
      data[j][i] = x[j];
      y += coefficient(j) * x[j];
    }
    data[0][i] = y + spread(x) * (random.studentT(df) - shift);
  }
  return Frame.from(new Map(data.map((column, j) => [j === 0 ? 'y' : `x${j}`, column])));
}

type Row = { fit: string; shards: number } & Record<'error' | 'stdError' | 'coverage' | 'width', number | null>;

function chart(rows: readonly Row[], figure: 'error' | 'coverage' | 'width', label: string): Chart {
  const marks = joinedPoints(Frame.from(rows.filter((row) => row[figure] !== null)), 'shards', figure, 'fit');
  return { title: `${label} by number of shards`, x: { label: 'Shards' }, y: { label }, legend: 'Fit', marks };
}

/** How one coefficient fared in one fit. The last two are NaN without an interval. */
type Outcome = Record<'miss' | 'covers' | 'width', number>;

function outcomeOf({ estimate, lower, upper }: Coefficient, truth: number): Outcome {
  const width = (upper ?? NaN) - (lower ?? NaN);
  const covers = Number.isNaN(width) ? NaN : Number(Number(lower) <= truth && truth <= Number(upper));
  return { miss: Number(estimate) - truth, covers, width };
}

function intervalFigures(outcomes: readonly Outcome[]): Pick<Row, 'coverage' | 'width'> {
  return { coverage: orNull(mean(numbersOf(outcomes, 'covers'))), width: orNull(mean(numbersOf(outcomes, 'width'))) };
}

export const study = defineSimulation({
  name: 'distributed',
  description: 'The error, coverage and width of distributed fits as the number of shards grows.',
  options: {
    design: choice(['linear', 'quadratic', 'intervals', 'sparse'], 'linear').help(
      'The design of Tan, Battey and Zhou (2022).',
    ),
    shards: optional(oneOrMany(values.whole(1, 1e4)), [5, 20, 50]).help('The numbers of shards.'),
    rows: optional(values.whole(20, 1e6), 300).help('The rows in each shard.'),
    replicates: optional(values.whole(1, 1e6), 20).help('The data sets for each number of shards.'),
    fits: optional(v.record(v.string(), v.record(v.string(), v.unknown()))).help(
      'Options of the model "distributed", under a name for each fit. By default the average and the multi-round fit.',
    ),
  },

  async run({ design, shards: counts, rows, replicates, fits }, context) {
    const setting: Setting = DESIGNS[design];
    const penalty = design === 'sparse' ? { lambda: 'schedule' } : {};
    const entries = Object.entries<Record<string, unknown>>(
      fits ?? { average: { method: 'average', ...penalty }, 'multi-round': penalty },
    );
    const statistics: Row[] = [];
    const terms: object[] = [];
    for (const shards of counts) {
      const runs = entries.map((): Outcome[][] => []);
      for (let replicate = 0; replicate < replicates; replicate++) {
        const random = context.random();
        const data = draw(setting, shards * rows, random);
        const validation = draw(setting, 200, random);
        for (const [k, [, own]] of entries.entries()) {
          const held = [own.lambda, own.bandwidthScale].includes('validation') ? { validation } : {};
          const settings = { formula: 'y ~ .', tau: setting.tau, shards, ...held, ...own, ...context.settings };
          const fit = await context.runtime.fit('distributed', data, { ...settings, seed: random.integer(2 ** 31) });
          if (fit.warnings.length > 0)
            context.warn(fit.warnings[0].code, `Some fits "${entries[k][0]}" warned: ${fit.warnings[0].code}.`);
          runs[k].push(fit.coefficients.map((row, j) => outcomeOf(row, setting.coefficient(j))));
        }
        context.progress(`${shards} shards`, replicate + 1, replicates);
      }
      entries.forEach(([fit], k) => {
        const errors = runs[k].map((run) => Math.hypot(...numbersOf(run, 'miss')));
        const stdError = orNull(standardDeviation(errors) / Math.sqrt(replicates));
        statistics.push({
          fit,
          shards,
          error: mean(errors),
          stdError,
          ...intervalFigures(runs[k].flatMap((run) => run.slice(1))),
        });
        for (let j = 0; j <= 10; j++) {
          const cells = runs[k].map((run) => run[j]);
          const term = j === 0 ? '(Intercept)' : `x${j}`;
          terms.push({ fit, shards, term, bias: mean(numbersOf(cells, 'miss')), ...intervalFigures(cells) });
        }
      });
    }
    const intervalCharts = {
      coverage: () => chart(statistics, 'coverage', 'Coverage of the slopes'),
      width: () => chart(statistics, 'width', 'Width of the intervals'),
    };
    const hasIntervals = statistics.some(({ coverage }) => coverage !== null);
    return {
      statistics,
      tables: { terms: Frame.from(terms) },
      views: () => ({
        charts: { error: () => chart(statistics, 'error', 'Estimation error'), ...(hasIntervals && intervalCharts) },
      }),
    };
  },
});

import {
  defineModel,
  Frame,
  refuseLag,
  TaulineError,
  type Chart,
  type Design,
  type RunContext,
  type Views,
} from '@tauline/core';
import { column, mean, range, takeColumns, toDense } from '@tauline/numeric';
import { correlationChart, traceChart } from '../charts';
import { mappedVariances, refit, stackedCovariance, wald } from '../engine/inference';
import { pivotQuantile } from '../engine/pivot';
import { filled, logGrid, sampleOf, Scaled, support } from '../engine/sample';
import { Stack } from '../engine/stack';
import {
  checkCovariates,
  columnsNamed,
  pack,
  planeRows,
  predictPlanes,
  sortOption,
  unpack,
  warnOfSelection,
  type Packed,
  type Planes,
} from '../shared';
import { bootstrapCounts, lassoDraw, randomLasso, type DrawJob } from './draws';
import { leastSquares } from './least-squares';
import { checkOptions, schemas, USUAL_SELECTORS, type Options } from './options';

/** Beyond this, the pivot of every half is taken at its normal limit, √2 times that of the whole, and not drawn again. */
const MANY_ROWS = 2000;

/** What was selected, by resample and then by λ or selector. */
interface Tally {
  readonly draws: readonly (readonly Pick<Packed, 'at'>[])[];
  readonly lambdas?: readonly number[];
  readonly beta?: Float64Array;
  readonly importance?: Float64Array;
  readonly sizes?: { firstSize: number; secondSize: number };
}

export interface State extends Planes {
  readonly threshold?: number;
  /** The columns selected at any level, with the intercept. */
  readonly union: readonly number[];
  readonly levels: readonly {
    readonly frequency: Packed;
    readonly lambdas?: readonly number[];
    readonly path: readonly Packed[];
  }[];
}

async function tallySelectors(
  design: Design,
  factors: Float64Array,
  options: Options,
  context: RunContext,
): Promise<Tally> {
  const { formula, weights, replicates = 25, selectors = USUAL_SELECTORS } = options;
  refuseLag(formula, 'resampling');
  const [random, place, draws] = [
    context.random(),
    new Map(design.names.map((name, j) => [name, j])),
    [] as { at: Int32Array }[][],
  ];
  for (let k = 0; k < replicates; k++) {
    const rows = [...bootstrapCounts(design.x.rows, random)].flatMap((count, i) => new Array<number>(count).fill(i));
    const data = design.data.take(rows);
    draws.push([]);
    for (const { model, options: own } of selectors) {
      // Copies of a row must share a fold, or cross-validation rewards memorising them.
      const grouped = 'cluster' in context.runtime.model(model).options && { cluster: '(source row)' };
      const fit = await context.runtime.fit(model, grouped ? data.with({ '(source row)': rows }) : data, {
        formula,
        ...(weights && { weights }),
        ...grouped,
        ...own,
        ...context.settings,
      });
      const found = fit.coefficients.flatMap(({ term, estimate }) => (estimate ? (place.get(term) ?? []) : []));
      draws[k].push({ at: Int32Array.from(new Set(found.filter((j) => factors[j] < Infinity))) });
    }
    context.progress('resampling', k + 1, replicates);
  }
  return { draws };
}

async function tallyLasso(
  scaled: Scaled,
  tau: number,
  usable: Float64Array,
  options: Options,
  context: RunContext,
): Promise<Tally> {
  const { method, lambda, standardize, pivotFactor: factor, pivotLevel: level } = options;
  const halves = method.endsWith('stability');
  const pivotal = (): number =>
    factor *
    Math.sqrt(tau * (1 - tau)) *
    pivotQuantile(scaled, [tau], context.random(), {
      level,
      columns: range(scaled.cols)
        .slice(scaled.first)
        .filter((j) => usable[j] < Infinity),
    });
  const lambdas =
    lambda === 'path'
      ? logGrid(2 * Math.SQRT2 * pivotal(), 0.25, 12)
      : lambda !== 'pivotal'
        ? [...new Set(lambda)].sort((a, b) => b - a)
        : halves && scaled.rows <= MANY_ROWS
          ? undefined
          : [(halves ? Math.SQRT2 : 1) * pivotal()];
  const job: DrawJob = {
    sample: scaled.sample,
    tau,
    standardize,
    lambdas,
    factors: lambdas && typeof lambda === 'string' ? usable.map((each, j) => each * (scaled.size[j] || 1)) : usable,
    resampling: halves ? 'halves' : 'bootstrap',
    pivot: { factor, level },
    weakness:
      method === 'randomized-stability'
        ? { least: options.weakness ?? 0.5, law: options.weaknessLaw ?? 'uniform' }
        : undefined,
  };
  if (method !== 'random-lasso')
    return { lambdas, draws: await context.map(lassoDraw, job, range(options.replicates ?? 100), 'resampling') };
  const half = [Math.ceil((scaled.cols - scaled.first) / 2)];
  const { replicates = 200, adaptive, firstSize = half, secondSize = half } = options;
  const result = await randomLasso(job, { replicates, adaptive, firstSize, secondSize }, context);
  return { ...result, lambdas, sizes: { firstSize: result.firstSize, secondSize: result.secondSize } };
}

function frequencyChart({ schema, tau, levels, threshold }: State): Chart {
  const marks = levels.flatMap(({ frequency: { at, values } }, k): Chart['marks'] => {
    const top = range(at.length)
      .sort((a, b) => values[b] - values[a])
      .slice(0, 25);
    return [
      {
        type: 'bars',
        x: top.map((m) => schema.names[at[m]]),
        y: top.map((m) => values[m]),
        panel: tau.length > 1 ? `τ = ${tau[k]}` : undefined,
      },
    ];
  });
  return {
    title: 'Selection frequencies',
    x: { label: 'Term' },
    y: { label: 'Share of resamples', domain: [0, 1] },
    marks: [...marks, { type: 'rules', y: [threshold ?? 0], dashed: true }],
  };
}

function comparisonTables(scaled: Scaled, { union, schema: { names } }: State, level: number): Record<string, Frame> {
  const fit = leastSquares(scaled, union);
  if (!fit) return {};
  const rows = union.map((j, k) => ({
    term: names[j],
    estimate: fit.beta[j],
    ...wald(fit.beta[j], fit.variances[j], level),
    inflation: j < scaled.first ? null : fit.inflation[k],
  }));
  return {
    leastSquares: Frame.from(rows),
    leastSquaresFit: Frame.from([{ rSquared: fit.rSquared, adjustedRSquared: fit.adjustedRSquared }]),
  };
}

export const selectionModel = defineModel({
  name: 'selection',
  description: 'Variable selection by resampling: stability selection, Bolasso, the random lasso and frequency tables.',
  options: schemas,
  predictOptions: sortOption,
  capabilities: ['quantiles'],
  async fit(data, options, context) {
    checkOptions(options);
    const { formula, weights, method, tau, inference } = options;
    const design = context.design(data, { formula, weights, keepAliased: true, sparse: 'auto' });
    const scaled = new Scaled(sampleOf(design), options.standardize);
    const { cols, first, rows } = scaled;
    checkCovariates(design, scaled, context.warn);
    if (rows < 4) throw new TaulineError('too-few-rows', `Resampling needs at least 4 rows, but there are ${rows}.`);
    const isRare = (j: number): boolean =>
      support(column(toDense(takeColumns(design.x, [j])), 0)).length < options.minNonzero * rows;
    const factors = filled(cols, (j) =>
      j < first ? 0 : scaled.factor[j] === 0 || (options.minNonzero > 0 && isRare(j)) ? Infinity : 1,
    );
    const sets = (options.sets ?? []).map((names) => ({
      set: names.join(' + '),
      columns: names.flatMap((name) => columnsNamed(design.schema, name, 'sets')),
    }));
    const threshold = method === 'random-lasso' ? undefined : (options.threshold ?? (method === 'bolasso' ? 1 : 0.6));
    const counted = method === 'frequency' ? await tallySelectors(design, factors, options, context) : undefined;
    const labels = counted ? (options.selectors ?? USUAL_SELECTORS).map(({ name }) => name) : [];

    const results = [];
    for (const level of tau) {
      const {
        draws,
        lambdas,
        beta: averaged,
        importance,
        sizes,
      } = counted ?? (await tallyLasso(scaled, level, factors, options, context));
      const path = draws[0].map((_, m) => {
        const counts = new Float64Array(cols);
        for (const draw of draws) for (const j of draw[m].at) counts[j] += Number(j >= first);
        return counts.map((count) => count / draws.length);
      });
      const frequency = filled(cols, (j) => Math.max(...path.map((each) => each[j])));
      const set = range(cols).filter(
        (j) => j < first || (averaged ? averaged[j] !== 0 : frequency[j] >= (threshold ?? 1)),
      );
      const x = scaled.take(set);
      const toOriginal = (values: Float64Array): Float64Array =>
        scaled.toOriginal(unpack({ at: Int32Array.from(set), values }, cols));
      const plain = averaged ? undefined : refit(context.runtime, x, new Stack(scaled, [level]));
      const covariance =
        plain && inference !== 'none'
          ? stackedCovariance(x, plain.residuals, scaled.weights, [level], inference === 'iid')
          : undefined;
      const meanSelected = mean(
        draws.map((draw) => new Set(draw.flatMap(({ at }) => [...at].filter((j) => j >= first))).size),
      );
      const candidates = factors.filter((factor) => factor === 1).length;
      const bounded = method.endsWith('stability') && threshold !== undefined && threshold > 0.5 && candidates > 0;
      results.push({
        set,
        beta: averaged ?? toOriginal(plain?.beta ?? new Float64Array()),
        variances: covariance && mappedVariances(covariance, toOriginal),
        level: { frequency: pack(frequency), lambdas, path: path.map(pack) },
        statistics: {
          tau: level,
          selected: set.length - first,
          meanSelected,
          replicates: draws.length,
          ...sizes,
          ...(lambdas?.length === 1 && { lambda: lambdas[0] }),
          ...(bounded && { falseSelectionBound: meanSelected ** 2 / ((2 * threshold - 1) * candidates) }),
        },
        frequencies: range(cols)
          .slice(first)
          .sort((a, b) => frequency[b] - frequency[a])
          .map((j) => ({
            ...Object.fromEntries<number>([
              ['tau', level],
              ...labels.map((label, m) => [`by ${label}`, path[m][j]] as const),
            ]),
            term: design.names[j],
            frequency: frequency[j],
            selected: set.includes(j),
            ...(importance && { importance: importance[j] }),
          })),
        sets: sets.map(({ set: name, columns }) => ({
          tau: level,
          set: name,
          frequency: Math.max(
            ...path.map((_, m) => mean(draws.map((draw) => Number(columns.every((j) => draw[m].at.includes(j)))))),
          ),
        })),
      });
    }
    const variances = results.map((result) => result.variances);
    if (inference !== 'none' && method !== 'random-lasso') warnOfSelection(variances, context.warn);
    const union = [...new Set(results.flatMap(({ set }) => set))].sort((a, b) => a - b);
    const state: State = {
      schema: design.schema,
      tau,
      coefficients: results.map(({ beta }) => beta),
      threshold,
      union,
      levels: results.map(({ level }) => level),
    };
    const tables = {
      frequencies: Frame.from(results.flatMap(({ frequencies }) => frequencies)),
      ...(sets.length > 0 && { sets: Frame.from(results.flatMap((result) => result.sets)) }),
      ...(counted && comparisonTables(scaled, state, options.level)),
    };
    return {
      coefficients: planeRows(state, variances, options.level),
      statistics: results.map(({ statistics }) => statistics),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables,
      state,
    };
  },
  predict: (state: State, data, options, context) => predictPlanes(state, data, options, context),
  views({ state, options, tables }, data, context): Views {
    const { schema, tau, levels, union } = state;
    const traces = levels.map(({ lambdas = [], path }, k) => ({
      x: lambdas,
      points: path,
      panel: tau.length > 1 ? `τ = ${tau[k]}` : undefined,
    }));
    const rebuild = (from: Frame): [Scaled, Int32Array] => {
      const design = context.design(from, {
        formula: String(options.formula),
        weights: options.weights as string | undefined,
        keepAliased: true,
        sparse: 'auto',
      });
      return [new Scaled(sampleOf(design), true), design.rows];
    };
    const diagnostics = (from: Frame): Frame => {
      const [scaled, rows] = rebuild(from);
      return leastSquares(scaled, union)?.diagnostics(rows) ?? Frame.from({});
    };
    const slopes = union.filter((j) => j >= Number(schema.intercept));
    return {
      charts: {
        frequencies: () => frequencyChart(state),
        ...(traces[0].x.length > 1 && {
          path: () =>
            traceChart(
              'Stability paths',
              { label: 'λ', scale: 'log' },
              'Share of resamples',
              schema.names,
              Number(schema.intercept),
              traces,
            ),
        }),
        ...(data &&
          slopes.length > 1 && {
            correlation: () => correlationChart(rebuild(data)[0], slopes.slice(0, 30), schema.names),
          }),
      },
      rowTables: data && 'leastSquares' in tables ? { diagnostics: () => diagnostics(data) } : {},
    };
  },
});

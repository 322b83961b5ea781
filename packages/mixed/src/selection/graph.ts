import { defineModel, defineTask, suggest, TaulineError, values } from '@tauline/core';
import type { Chart, Mark, OptionValues, Schema } from '@tauline/core';
import { choice, levelList, optional, tablesOf } from '@tauline/core/internal';
import { column, fromColumns, quantile, range, standardDeviation, takeColumns } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { difference, plus } from '@tauline/numeric/internal';
import * as v from 'valibot';
import { firstSigns, screen, searchOptions, select, standardised, START_RULES } from './select';
import { Candidates } from './semms';

const schemas = {
  formula: optional(v.string(), '~ .').help('The variables, such as "~ a + b + c".', 'formula'),
  tau: levelList([0.25, 0.5, 0.75]).help('The quantile levels.'),
  focus: optional(v.string()).help('Report only the part of the graph around this variable.'),
  depth: optional(values.whole(1), 3).help('How many edges from "focus" that part reaches.'),
  startRule: choice(START_RULES, 'correlation').help('What ranks the candidates for each first model.'),
  ...searchOptions,
};

interface Edge {
  readonly tau: number;
  readonly from: number;
  readonly to: number;
  /** Between the standardised variables. */
  readonly slope: number;
  readonly satellites: readonly number[];
}

export const nodeSelection = defineTask({
  name: 'mixed/node-selection',
  async run(
    { z, options }: { z: DenseMatrix; options: OptionValues<typeof schemas> },
    to: number,
    { runtime, random },
  ) {
    const others = range(z.cols).filter((j) => j !== to);
    const y = column(z, to);
    const candidates = new Candidates(takeColumns(z, others), options.lockOut);
    const found = { edges: [] as Edge[], settled: true };
    const warn = (): void => {
      found.settled = false;
    };
    const tools = { runtime, random, warn };
    for (const tau of options.tau) {
      const problem = { x: fromColumns(z.rows, [y.map(() => 1)]), y, blocks: [], candidates, tau };
      const start = firstSigns(problem, await screen(problem, options.startRule, tools), options.startSize);
      const { signs, chosen, slopes } = await select(problem, start, options, tools);
      const owners = candidates.lockedBy(signs);
      found.edges.push(
        ...chosen.map((k, j) => ({
          tau,
          from: others[k],
          to,
          slope: slopes[j],
          satellites: others.filter((_, other) => owners[other] === k),
        })),
      );
    }
    return found;
  },
});

export interface GraphState {
  readonly schema: Schema;
  /** The variables that are reported. */
  readonly nodes: readonly number[];
  /** Those into them, with slopes in the variables' own units. */
  readonly edges: readonly Edge[];
  readonly tau: readonly number[];
  /** For each node and level. */
  readonly intercepts: readonly (readonly number[])[];
}

function fitted(x: DenseMatrix, edges: readonly Edge[], to: number, tau: number): Float64Array {
  const own = edges.filter((edge) => edge.to === to && edge.tau === tau);
  return own.reduce<Float64Array>(
    (total, { from, slope }) => plus(total, column(x, from), slope),
    new Float64Array(x.rows),
  );
}

function graphChart({ schema, nodes, edges, tau }: GraphState): Chart {
  const angleOf = (node: number): number => (2 * Math.PI * nodes.indexOf(node)) / nodes.length;
  const x = (node: number): number => Math.sin(angleOf(node));
  const y = (node: number): number => Math.cos(angleOf(node));
  const lines = tau.flatMap((level) =>
    [1, -1].map((sign): Mark => {
      const own = edges.filter((edge) => edge.tau === level && edge.slope * sign > 0 && nodes.includes(edge.from));
      const from = own.map((edge) => edge.from);
      const to = own.map((edge) => edge.to);
      const style = { panel: `Level ${level}`, series: sign > 0 ? 'positive' : 'negative' };
      return { type: 'segments', ...style, x: from.map(x), y: from.map(y), xEnd: to.map(x), yEnd: to.map(y) };
    }),
  );
  const points: Mark = {
    type: 'points',
    label: 'Variable',
    x: nodes.map(x),
    y: nodes.map(y),
    labels: nodes.map((j) => schema.names[j]),
  };
  const axis = { label: ' ', domain: [-1.3, 1.3] } as const;
  return { title: 'Quantile graph', x: axis, y: axis, marks: [...lines, points], legend: 'Slope', shared: 'both' };
}

export const graphModel = defineModel({
  name: 'quantile-graph',
  description: 'A graph of which variables move the quantiles of which, by empirical-Bayes selection for each in turn.',
  capabilities: [],
  options: schemas,
  mainOptions: ['focus', 'depth', 'lockOut'],
  conditions: { depth: { focus: true } },

  async fit(data, options, context) {
    const { tau, focus } = options;
    const { x, names, schema, rowsUsed, rowsDropped } = context.design(data, {
      formula: `${options.formula} - 1`,
      response: 'none',
      keepAliased: true,
    });
    if (x.cols < 2 || x.rows < 5)
      throw new TaulineError('too-few-rows', 'A graph needs at least 2 variables and 5 rows.');
    if (focus !== undefined && !names.includes(focus))
      throw new TaulineError('bad-option', `"focus" is not among the variables. ${suggest(focus, names)}`);
    const scaled = names.map((name, j) => {
      const own = standardised(column(x, j));
      if (!own) throw new TaulineError('bad-formula', `"${name}" is constant. Leave it out of the formula.`);
      return own;
    });
    const z = fromColumns(x.rows, scaled);
    const found = await context.map(nodeSelection, { z, options }, range(x.cols), 'variables');
    const unsettled = names.filter((_, j) => !found[j].settled);
    if (unsettled.length > 0)
      context.warn(
        'not-converged',
        `The selection was still changing for ${unsettled.length} of the variables, such as "${unsettled[0]}". Raise "steps".`,
      );
    const sds = names.map((_, j) => standardDeviation(column(x, j)));
    const all = found
      .flatMap((each) => each.edges)
      .map((edge) => ({ ...edge, slope: (edge.slope * sds[edge.to]) / sds[edge.from] }));
    const near = new Set(focus === undefined ? range(x.cols) : [names.indexOf(focus)]);
    for (let step = 0; step < Math.min(options.depth, x.cols); step++)
      for (const { from, to } of all.filter((edge) => near.has(edge.from) || near.has(edge.to))) near.add(from).add(to);
    const nodes = [...near].sort((a, b) => a - b);
    const edges = all.filter(({ to }) => near.has(to));
    const shown = edges.filter(({ from }) => near.has(from));
    const keys = new Set(all.map((edge) => [edge.tau, edge.from, edge.to].join()));
    const intercepts = nodes.map((to) =>
      tau.map((level) => quantile(difference(column(x, to), fitted(x, edges, to, level)), level, 1)),
    );
    const state: GraphState = { schema, nodes, edges, tau, intercepts };
    return {
      coefficients: [],
      statistics: tau.map((level) => {
        const count = shown.filter((edge) => edge.tau === level).length;
        return { tau: level, variables: nodes.length, edges: count };
      }),
      tables: tablesOf({
        edges: shown.map(({ tau: level, from, to, slope }) => ({
          tau: level,
          from: names[from],
          to: names[to],
          sign: Math.sign(slope),
          slope,
          mutual: keys.has([level, to, from].join()),
        })),
        lockedOut: shown.flatMap(({ tau: level, from, to, satellites }) =>
          satellites.map((j) => ({ tau: level, term: names[j], beside: names[from], to: names[to] })),
        ),
      }),
      rowsUsed,
      rowsDropped,
      state,
    };
  },

  /** Each variable's quantiles, given the others. */
  predict({ schema, nodes, edges, tau, intercepts }, data, _options, context) {
    const { x, rows } = context.code(data, schema, {});
    const columns = nodes.flatMap((to, n) =>
      tau.map((level, k) => {
        const quantiles = fitted(x, edges, to, level).map((value) => value + intercepts[n][k]);
        return [`${schema.names[to]} at ${level}`, quantiles] as const;
      }),
    );
    return { rows, columns: Object.fromEntries(columns) };
  },

  views: ({ state }) => ({ charts: { graph: () => graphChart(state) } }),
});

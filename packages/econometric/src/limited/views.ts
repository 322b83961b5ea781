import { Frame, type Chart, type Context, type Fit, type Mark, type Views } from '@tauline/core';
import { histogramBars } from '@tauline/core/internal';
import { chainViews } from '@tauline/likelihood';
import { chainsOf } from '@tauline/likelihood/internal';
import { extent, gather, mean, sortOrder } from '@tauline/numeric';
import { readLimits } from './limits';
import { frontierSide, isDiscrete, OUTPUTS } from './options';
import { outputsFor, readColumns, type Outputs } from './predict';
import type { State } from './state';

/** The outputs of the rows that the fit used, with their weights. */
function usedRows(state: State, data: Frame, context: Context): Outputs & { mass: Float64Array } {
  const all = outputsFor(state, data, context);
  const [weights, frequencies] = [state.weights, state.frequency].map((name) =>
    name === undefined ? undefined : data.numbers(name),
  );
  const massOf = (row: number): number => (weights?.[row] ?? 1) * Math.floor(frequencies?.[row] ?? 1);
  const y = all.observed();
  const { leftTruncation, rightTruncation } = readLimits(state.limits, data, all.rows);
  const rows = all.rows.filter((row, i) => massOf(row) > 0 && y[i] > leftTruncation(i) && y[i] <= rightTruncation(i));
  return {
    ...(rows.length === all.rows.length ? all : outputsFor(state, data, context, rows)),
    rows,
    mass: Float64Array.from(rows, massOf),
  };
}

/** The fitted probabilities along the index, with the observed shares in up to ten bins of it. */
function probabilityChart({ levels, schema }: State, { m, scale, readers, observed }: Outputs): Chart {
  const order = [...sortOrder(m)];
  const count = Math.min(10, m.length);
  const bins = Array.from({ length: count }, (_, b) =>
    order.slice(Math.floor((b * m.length) / count), Math.floor(((b + 1) * m.length) / count)),
  );
  // If the scale varies, the probability is no function of the index, so the line joins the bins' averages.
  const steps = scale.every((value) => value === scale[0])
    ? order.filter((_, k) => k % Math.ceil(m.length / 400) === 0).map((i) => [i])
    : bins;
  const averages = (groups: number[][], values: Float64Array): number[] =>
    groups.map((rows) => mean(gather(values, rows)));
  const shares = (k: number): number[] => bins.map((rows) => mean(rows.map((i) => Number(observed()[i] === k))));
  const marks = Object.values(readColumns(readers, ['probabilities'])).flatMap((chances, k): Mark[] => [
    { type: 'line', series: levels[k], x: averages(steps, m), y: averages(steps, chances as Float64Array) },
    { type: 'points', series: levels[k], x: averages(bins, m), y: shares(k) },
  ]);
  return {
    title: 'Fitted probabilities and observed shares',
    x: { label: 'Linear predictor' },
    y: { label: 'Probability', domain: [0, 1] },
    legend: schema.response,
    marks: levels.length === 2 ? marks.slice(2) : marks,
  };
}

function responseChart({ schema, family }: State, { m, readers, observed }: Outputs): Chart {
  const order = sortOrder(m).filter((_, k) => k % Math.ceil(m.length / 400) === 0);
  const line = (series: string, output: 'mean' | 'predicted'): Mark => ({
    type: 'line',
    series,
    x: gather(m, order),
    y: gather(readers[output]?.() as Float64Array, order),
  });
  return {
    title: 'The response along the linear predictor',
    x: { label: 'Linear predictor' },
    y: { label: String(schema.response) },
    marks: [
      { type: 'points', label: 'Observed', x: m, y: observed() },
      line('mean', 'mean'),
      ...(frontierSide(family) ? [line('frontier', 'predicted')] : []),
    ],
  };
}

function efficiencyChart({ readers }: Outputs): Chart {
  const values = readers.efficiency?.() as Float64Array;
  const bins = Math.min(40, Math.ceil(2 * Math.sqrt(values.length)));
  const marks = [histogramBars(values, [Math.min(0.9, extent(values)[0]), 1], bins)];
  return { title: 'Technical efficiencies', x: { label: 'Efficiency' }, y: { label: 'Density' }, marks };
}

export function limitedViews({ state, uncertainty }: Fit<State>, data: Frame | undefined, context: Context): Views {
  const { family, posterior, levels } = state;
  const chains = posterior && chainsOf(uncertainty, posterior.chainCount);
  const sampled = chains ? chainViews(chains, posterior.names, posterior.charts) : {};
  if (!data) return sampled;
  const used = (): ReturnType<typeof usedRows> => usedRows(state, data, context);
  const fitted = (): Frame => {
    const { rows, readers, observed } = used();
    const outputs = OUTPUTS.filter((name) => name !== 'marginal' && readers[name]);
    return Frame.from({
      row: rows.map((row) => row + 1),
      observed: isDiscrete(family) ? { kind: 'factor', levels, codes: Int32Array.from(observed()) } : observed(),
      ...readColumns(readers, outputs),
    });
  };
  const marginalEffects = (): Frame => {
    const { readers, mass } = used();
    const columns = Object.entries(readColumns(readers, ['marginal']));
    return Frame.from({
      term: columns.map(([name]) => name.slice('marginal.'.length)),
      average: columns.map(([, values]) => mean(values as Float64Array, mass)),
    });
  };
  return {
    charts: {
      ...sampled.charts,
      fitted: () => (isDiscrete(family) ? probabilityChart : responseChart)(state, used()),
      ...(frontierSide(family) !== 0 && { efficiency: () => efficiencyChart(used()) }),
    },
    rowTables: { fitted, marginalEffects, ...sampled.rowTables },
  };
}

import { Frame, type Chart, type Context, type Fit, type Mark, type Views } from '@tauline/core';
import {
  alongColumn,
  bandedLine,
  chartByLevel,
  columnGrid,
  fittedTable,
  groupRows,
  numbersOf,
} from '@tauline/core/internal';
import { column, gather } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import { drawnNetworks, intervalsAt, type NeuralState } from './predict';
import { codeSample, type Sample } from './sample';
import { quantilesOf } from './train';

const MOST_PANELS = 12;
const CURVE_POINTS = 120;

/** The curves along each input, with the others at their medians. A lone input is drawn with its rows. */
function curveChart({ state, uncertainty }: Fit<NeuralState>, observed?: Sample): Chart {
  const { ranges, schema, tau } = state;
  const names = schema.names.slice(Number(schema.intercept));
  const medians = ranges.map(([, median]) => median);
  const alone = ranges.length === 1;
  const marks = ranges.slice(0, MOST_PANELS).flatMap(([least, , most], j): Mark[] => {
    const panel = alone ? undefined : names[j];
    const x = columnGrid(schema, j + Number(schema.intercept), least, most, CURVE_POINTS);
    const at = alongColumn(medians, j, x);
    const bands = intervalsAt(state, drawnNetworks(state, uncertainty), at, tau);
    return quantilesOf(state, at, tau).flatMap((y, k) =>
      bandedLine({ panel, series: String(tau[k]), x, y }, bands?.[k]),
    );
  });
  if (alone && observed) {
    const events = sequence(observed.x.rows).filter((i) => observed.event[i] === 1);
    marks.unshift({
      type: 'points',
      label: 'Observed, uncensored',
      x: gather(column(observed.x, 0), events),
      y: gather(observed.time, events),
    });
  }
  const title = alone ? 'Network quantile curves' : 'Network quantile curves at the medians of the other covariates';
  return chartByLevel(title, alone ? names[0] : 'Covariate', state.label, marks, 'y');
}

function lossChart(history: Frame, kept: number): Chart {
  const line = (name: string, series: string): Mark[] =>
    history.has(name) ? [{ type: 'line', series, x: history.numbers('epoch'), y: history.numbers(name) }] : [];
  return {
    title: 'Loss during training',
    x: { label: 'Epoch' },
    y: { label: 'Mean loss' },
    marks: [
      ...line('loss', 'training'),
      ...line('heldOutLoss', 'held out'),
      { type: 'rules', label: 'Epoch kept', x: [kept], dashed: true },
    ],
  };
}

function coverageChart(scores: Frame): Chart {
  const marks = groupRows(scores, 'model').map((rows): Mark => ({
    type: 'points',
    series: String(rows[0].model),
    x: numbersOf(rows, 'tau'),
    y: numbersOf(rows, 'coverage'),
  }));
  return {
    title: 'Held-out rows under the fit',
    x: { label: 'Level' },
    y: { label: 'Share at or under the quantile' },
    marks: [{ type: 'line', x: [0, 1], y: [0, 1], dashed: true }, ...marks],
  };
}

export function views(fit: Fit<NeuralState>, data: Frame | undefined, context: Context): Views {
  const { state, tables, statistics, options } = fit;
  const observe = (source: Frame): ReturnType<typeof codeSample> =>
    codeSample(source, state.schema, options.weights as string | undefined, context);
  const rowTable = (source: Frame): Frame => {
    const { x, time, rows } = observe(source);
    return fittedTable({ rows, y: time }, state.tau, quantilesOf(state, x, state.tau));
  };
  const scores = tables.test ?? tables.splits;
  return {
    charts: {
      curves: () => curveChart(fit, data && observe(data)),
      loss: () => lossChart(tables.history, Number(statistics[0].keptEpoch)),
      ...(scores && { coverage: () => coverageChart(scores) }),
    },
    rowTables: data ? { fitted: () => rowTable(data) } : {},
  };
}

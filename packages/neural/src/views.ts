import { Frame, type Chart, type Context, type Fit, type Mark, type Views } from '@tauline/core';
import { column, fromColumns, gather, type DenseMatrix } from '@tauline/numeric';
import { difference, sequence } from '@tauline/numeric/internal';
import { drawnNetworks, intervalsAt, type NeuralState } from './predict';
import { codeSample, type Sample } from './sample';
import { quantilesOf } from './train';

const MOST_PANELS = 12;

/** The curves along each input, with the others at their medians. A lone input is drawn with its rows. */
function curveChart({ state, uncertainty }: Fit<NeuralState>, observed?: Sample): Chart {
  const { ranges, schema, tau } = state;
  const names = schema.names.slice(Number(schema.intercept));
  const alone = ranges.length === 1;
  const marks = ranges.slice(0, MOST_PANELS).flatMap(([least, , most], j): Mark[] => {
    const panel = alone ? undefined : names[j];
    const term = schema.terms.findLast(({ start }) => start <= j + Number(schema.intercept));
    const size = term?.parts.every(({ variable }) => schema.variables[variable].kind === 'factor') ? 2 : 120;
    const x = Float64Array.from({ length: size }, (_, k) => least + ((most - least) * k) / (size - 1));
    const at: DenseMatrix = fromColumns(
      size,
      ranges.map(([, middle], k) => (k === j ? x : x.map(() => middle))),
    );
    const bands = intervalsAt(state, drawnNetworks(state, uncertainty), at, tau);
    return quantilesOf(state, at, tau).flatMap((y, k): Mark[] => {
      const own = { panel, series: String(tau[k]), x };
      const band: Mark[] = bands ? [{ type: 'band', ...own, lower: bands[k].lower, upper: bands[k].upper }] : [];
      return [...band, { type: 'line', ...own, y }];
    });
  });
  if (alone && observed) {
    const events = sequence(observed.x.rows).filter((i) => observed.event[i] === 1);
    marks.unshift({ type: 'points', x: gather(column(observed.x, 0), events), y: gather(observed.time, events) });
  }
  return {
    title: alone ? 'Network quantile curves' : 'Network quantile curves at the medians of the other covariates',
    x: { label: alone ? names[0] : 'Covariate' },
    y: { label: state.label },
    legend: 'Level',
    ordered: true,
    shared: 'y',
    marks,
  };
}

function lossChart(history: Frame, kept: number): Chart {
  const line = (name: string, series: string): Mark[] =>
    history.has(name) ? [{ type: 'line', series, x: history.numbers('epoch'), y: history.numbers(name) }] : [];
  return {
    title: 'Loss during training, and the epoch kept',
    x: { label: 'Epoch' },
    y: { label: 'Mean loss' },
    marks: [
      ...line('loss', 'training'),
      ...line('heldOutLoss', 'held out'),
      { type: 'rules', x: [kept], dashed: true },
    ],
  };
}

function coverageChart(scores: Frame): Chart {
  const rows = scores.toRows();
  const marks = [...new Set(rows.map(({ model }) => String(model)))].map((series): Mark => {
    const own = rows.filter(({ model }) => model === series);
    return { type: 'points', series, x: own.map(({ tau }) => Number(tau)), y: own.map((row) => Number(row.coverage)) };
  });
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
    return Frame.concat(
      quantilesOf(state, x, state.tau).map((fitted, k) =>
        Frame.from({
          row: Float64Array.from(rows, (row) => row + 1),
          tau: time.map(() => state.tau[k]),
          fitted,
          residual: difference(time, fitted),
        }),
      ),
    );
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

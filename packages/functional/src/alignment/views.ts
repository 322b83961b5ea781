import { Frame, type Chart, type Mark, type Views, type Warn } from '@tauline/core';
import { gather, range, rowOf, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, mapColumns } from '@tauline/numeric/internal';
import { repeated } from '../arrays';
import { modeOf, widthOf } from '../curves/components';
import { curveLines, curveNames, longTable, named, scoreColumns } from '../curves/sample';
import { separate, type AlignmentState, type Separated } from './separate';
import { compose, fromLogRatio, invert, toVelocity } from './warps';

const SOURCES = ['both', 'amplitude', 'phase'] as const;
const AMOUNTS = [-1, -0.5, 0, 0.5, 1];
const MOST_SHOWN = 3;

/** The curve at `amount` standard deviations of component k, moving one source of variation or both. */
function modeCurve(
  { amplitude, phase }: AlignmentState,
  k: number,
  source: (typeof SOURCES)[number],
  amount: number,
): Float64Array {
  const warp = fromLogRatio(modeOf(phase, k, source === 'amplitude' ? 0 : amount));
  return compose(modeOf(amplitude, k, source === 'phase' ? 0 : amount), invert(warp));
}

export function curveResults({ scores, distance, cluster }: Separated): Record<string, Float64Array> {
  return { ...scoreColumns(scores), distance, ...(cluster && { cluster }) };
}

/** Each curve's level of a column. */
export function groupsOf(data: Frame, group: string, firstRows: Int32Array): string[] {
  const { codes, levels } = data.factor(group);
  return Array.from(firstRows, (i) => levels[codes[i]] ?? '(missing)');
}

function trainingViews(state: AlignmentState, data: Frame, x: Chart['x'], y: Chart['y'], warn: Warn): Views {
  const { grid, group, template, amplitude } = state;
  let kept: Separated | undefined;
  const all = (): Separated => (kept ??= separate(state, data, warn));
  const names = (): Frame => {
    const own = curveNames(data, all().found, state.id);
    return group === undefined ? own : own.with(data.select([group]).take(all().found.firstRows));
  };
  const warps = (): DenseMatrix => mapColumns(all().warps, (warp) => warp.map((t) => grid[0] + t * widthOf(grid)));
  /** Clusters set the colour and groups the panel; groups alone set the colour. */
  const styles = (title?: string): Pick<Mark, 'panel' | 'series'>[] => {
    const { found, cluster } = all();
    const groups = group === undefined ? undefined : groupsOf(data, group, found.firstRows);
    return found.series.map((_, m) => ({
      series: cluster ? String(cluster[m]) : groups?.[m],
      panel: [title, cluster && groups?.[m]].filter(Boolean).join(': ') || undefined,
    }));
  };
  const lines = (curves: DenseMatrix, title?: string): Mark[] => {
    const own = styles(title);
    return curveLines(grid, curves, (m) => own[m]);
  };
  const legend = state.centres ? 'Cluster' : group;
  const scoreMarks = (): Mark[] => {
    const own = styles();
    const keys = own.map((style) => JSON.stringify(style));
    return [...new Set(keys)].sort().map((key) => {
      const members = range(keys.length).filter((m) => keys[m] === key);
      const [first, second] = [0, 1].map((k) => gather(rowOf(all().scores, k), members));
      return { type: 'points', x: first, y: second, ...own[members[0]] };
    });
  };
  return {
    charts: {
      curves: () => ({
        title: 'Curves before and after alignment',
        x,
        y,
        legend,
        shared: 'both',
        marks: [
          ...lines(all().curves, 'Observed'),
          ...lines(all().aligned, 'Aligned'),
          { type: 'line', x: grid, y: template.curve, dashed: true, series: 'template' },
        ],
      }),
      warps: () => ({
        title: 'Warps',
        x: { label: 'Position in the template' },
        y: { label: 'Position in the curve' },
        legend,
        marks: [...lines(warps()), { type: 'line', label: 'No warp', x: grid, y: grid, dashed: true }],
      }),
      ...(amplitude.shares.length > 1 && {
        scores: () => ({
          title: 'Joint scores',
          x: { label: 'Component 1' },
          y: { label: 'Component 2' },
          legend,
          shared: 'both',
          marks: scoreMarks(),
        }),
      }),
    },
    rowTables: {
      scores: () => named(names(), curveResults(all())),
      curves() {
        const { curves, aligned, logRatios } = all();
        return longTable(names(), grid, {
          smoothed: curves,
          velocity: mapColumns(curves, toVelocity),
          aligned,
          warp: warps(),
          logRatio: logRatios,
        });
      },
    },
  };
}

export function alignmentViews(state: AlignmentState, data: Frame | undefined, warn: Warn): Views {
  const { grid, template, amplitude, phase } = state;
  const { source } = state.smoother;
  const long = source.kind === 'long' ? source : undefined;
  const x = { label: long?.position ?? 'Position' };
  const y = { label: long?.value ?? 'Value' };
  const modes = (count: number): { k: number; source: string; amount: number; values: Float64Array }[] =>
    range(Math.min(count, amplitude.shares.length)).flatMap((k) =>
      SOURCES.flatMap((own) =>
        AMOUNTS.map((amount) => ({ k, source: own, amount, values: modeCurve(state, k, own, amount) })),
      ),
    );
  const training = data && trainingViews(state, data, x, y, warn);
  return {
    charts: {
      ...training?.charts,
      modes: () => ({
        title: 'Modes of variation',
        x,
        y,
        legend: 'Standard deviations',
        ordered: true,
        shared: 'both',
        marks: modes(MOST_SHOWN).map((mode) => ({
          type: 'line',
          panel: `Component ${mode.k + 1}: ${mode.source}`,
          series: String(mode.amount),
          x: grid,
          y: mode.values,
        })),
      }),
    },
    rowTables: {
      ...training?.rowTables,
      functions: () =>
        Frame.from({
          position: grid,
          template: template.curve,
          mean: amplitude.mean,
          ...Object.fromEntries(
            Object.entries({ amplitude, phase }).flatMap(([name, { functions }]) =>
              columnsOf(functions).map((own, k) => [name + (k + 1), own]),
            ),
          ),
        }),
      modes: () =>
        Frame.concat(
          modes(Infinity).map((mode) =>
            Frame.from({
              component: repeated(mode.k + 1, grid.length),
              source: repeated(mode.source, grid.length),
              amount: repeated(mode.amount, grid.length),
              position: grid,
              value: mode.values,
            }),
          ),
        ),
    },
  };
}

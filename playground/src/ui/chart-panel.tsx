// A result's charts, with their options and their downloads.
import type { Chart } from '@tauline/core';
import { drawChart, renderSvg, type DrawOptions } from '@tauline/plot';
import { headingOf } from '@tauline/plot/internal';
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Result } from '../state/results';
import { complain, view } from '../state/view';
import { Lacking, useAnswer } from './answer';
import { Checkbox, Select, TextField } from './controls';
import { Downloads, fileStem } from './saving';

const FORMATS = [
  ['png', 'PNG', 'png'],
  ['svg', 'SVG', 'svg'],
] as const;
const PIXELS = { least: 240, most: 960, shortest: 300, tallest: 480 };
/** The share of the window's height that a chart of one panel takes. */
const SHARE_OF_WINDOW = 0.5;
/** 288 dots to the inch. */
const PNG_SCALE = 3;
const UNSTYLED = { title: '', xLabel: '', yLabel: '', width: '', height: '', monochrome: false };

type Typed = typeof UNSTYLED;

function wordingOf({ title, xLabel, yLabel, monochrome }: Typed): DrawOptions {
  return { title: title || undefined, xLabel: xLabel || undefined, yLabel: yLabel || undefined, monochrome };
}

async function pngOf(svg: string): Promise<Blob> {
  const image = Object.assign(new Image(), { src: `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svg)}` });
  await image.decode();
  const canvas = new OffscreenCanvas(PNG_SCALE * image.width, PNG_SCALE * image.height);
  canvas.getContext('2d')?.drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.convertToBlob();
}

function chartFile(chart: Chart, typed: Typed, format: 'png' | 'svg'): Blob | Promise<Blob> {
  const pixels = (text: string): number | undefined => (text.trim() === '' ? undefined : Number(text));
  const svg = renderSvg(chart, { ...wordingOf(typed), width: pixels(typed.width), height: pixels(typed.height) });
  return format === 'svg' ? new Blob([svg]) : pngOf(svg);
}

/** It is drawn anew for each width, so that its text keeps its size. */
function Drawing({ chart, typed, isPending }: { chart: Chart; typed: Typed; isPending: boolean }): JSX.Element {
  const frame = useRef<HTMLDivElement>(null);
  const [room, setRoom] = useState(0);
  useEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => {
      if (contentRect.width > 0) setRoom(Math.floor(contentRect.width));
    });
    observer.observe(frame.current as HTMLElement);
    return () => observer.disconnect();
  }, []);
  const width = room && Math.max(PIXELS.least, Math.min(PIXELS.most, room));
  useEffect(() => {
    if (width === 0) return;
    const hasPanels = chart.marks.some(({ panel }) => panel !== undefined);
    const height = Math.max(PIXELS.shortest, Math.min(PIXELS.tallest, Math.round(SHARE_OF_WINDOW * innerHeight)));
    try {
      const drawn = drawChart(chart, { ...wordingOf(typed), width, ...(!hasPanels && { height }) });
      frame.current?.replaceChildren(drawn);
    } catch (error) {
      frame.current?.replaceChildren();
      complain(error as Error);
    }
  }, [chart, typed, width]);
  return <div ref={frame} class="chart" aria-busy={isPending} />;
}

function ChartOptions({
  chart,
  typed,
  onChange,
}: {
  chart: Chart;
  typed: Typed;
  onChange(typed: Typed): void;
}): JSX.Element {
  const fields = [
    ['title', 'Title of the chart', chart.title],
    ['xLabel', 'Label across', chart.x.label],
    ['yLabel', 'Label upward', chart.y.label],
    ['width', 'Width of a download, in pixels', '720'],
    ['height', 'Height of a download, in pixels', 'to suit'],
  ] as const;
  return (
    <details class="options">
      <summary>Chart options</summary>
      <div class="fields">
        {fields.map(([name, label, usual]) => (
          <TextField
            key={name}
            label={label}
            value={typed[name]}
            placeholder={usual}
            onText={(text) => onChange({ ...typed, [name]: text })}
          />
        ))}
        <Checkbox
          label="Black and white"
          isChecked={typed.monochrome}
          onCheck={(monochrome) => onChange({ ...typed, monochrome })}
        />
      </div>
    </details>
  );
}

export function ChartPanel({ result: { source, summary } }: { result: Result }): JSX.Element {
  const [name, setName] = useState(summary.charts[0]);
  const [styles, setStyles] = useState<Readonly<Record<string, Typed>>>({});
  const typed = styles[name] ?? UNSTYLED;
  const answer = useAnswer(
    'Making a chart',
    [source.id, name],
    (services) => services.chart(source, name),
    view.value === 'results',
  );
  const chart = answer.value;
  return (
    <div class="panel chart-panel">
      <div class="toolbar">
        <h3>Chart</h3>
        {summary.charts.length > 1 && (
          <Select
            aria-label="Chart"
            value={name}
            choices={summary.charts.map((each) => [each, headingOf(each)])}
            onChoose={setName}
          />
        )}
        {chart && !answer.isPending && (
          <Downloads
            what="the chart"
            stem={fileStem(`result ${source.id} ${headingOf(name)}`)}
            formats={FORMATS}
            make={(format) => chartFile(chart, typed, format)}
          />
        )}
      </div>
      <Lacking answer={answer} />
      {chart && <Drawing chart={chart} typed={typed} isPending={answer.isPending} />}
      {chart && (
        <ChartOptions chart={chart} typed={typed} onChange={(changed) => setStyles({ ...styles, [name]: changed })} />
      )}
    </div>
  );
}

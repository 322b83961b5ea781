import type { Chart, Mark } from '@tauline/core';
import { termLabel, type Labels } from './headings';
import { isCategorical } from './marks';

export interface Wording {
  /** In place of the chart's own. An empty one leaves it out, for a figure with a caption. */
  readonly title?: string;
  readonly xLabel?: string;
  readonly yLabel?: string;
  /** New names for the terms and variables on the axes, over the panels and in the legend. */
  readonly labels?: Labels;
}

/** The chart in the user's words. */
export function reworded(chart: Chart, { title, xLabel, yLabel, labels }: Wording): Chart {
  const rename = (name: string): string => termLabel(name, labels);
  const renameMark = (mark: Mark): Mark => {
    const fields = Object.entries(mark).map(([field, value]) => {
      if (field !== 'type' && typeof value === 'string') return [field, rename(value)];
      return [field, field !== 'labels' && Array.isArray(value) && isCategorical(value) ? value.map(rename) : value];
    });
    return Object.fromEntries(fields);
  };
  return {
    ...chart,
    title: title ?? chart.title.replace(/(?<= of ).+$/, rename),
    x: { ...chart.x, label: xLabel ?? rename(chart.x.label) },
    y: { ...chart.y, label: yLabel ?? rename(chart.y.label) },
    legend: chart.legend && rename(chart.legend),
    marks: labels ? chart.marks.map(renameMark) : chart.marks,
  };
}

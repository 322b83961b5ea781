import type { Chart, Mark } from '@tauline/core';
import { calibrationChart } from '../comparison-charts';
import { promisedCoverage } from '../score';
import { timeAxis } from '../series/series';
import { violationChart } from '../violations';
import type { TrialFigures } from './figures';
import type { Trial } from './trial';

function horizonChart({ runs, schedule }: Trial, { horizons }: TrialFigures): Chart {
  const level = promisedCoverage(schedule.tau);
  const curves = (panel: string, field: 'loss' | 'coverage'): Mark[] =>
    [...runs.keys()].map((series) => {
      const own = horizons.filter(({ model }) => model === series);
      return {
        type: 'line',
        panel,
        series,
        x: own.map(({ horizon }) => horizon),
        y: own.map((row) => row[field] ?? NaN),
      };
    });
  const band: Mark[] = [
    { type: 'rules', label: 'Promised coverage', panel: 'Coverage', y: [level ?? NaN], dashed: true },
  ];
  return {
    title: 'Scores by horizon',
    x: { label: 'Steps ahead' },
    y: { label: 'Value' },
    marks: [...curves('Pinball loss', 'loss'), ...(level === null ? [] : [...band, ...curves('Coverage', 'coverage')])],
  };
}

/** The main chart comes first: the scores by horizon, or with one horizon the violations of the first model. */
export function trialCharts(trial: Trial, figures: TrialFigures): Record<string, Chart> {
  const { series, runs, schedule } = trial;
  const [[run]] = runs.values();
  const drawn = violationChart(run, timeAxis(series), series.response);
  const violations = { ...drawn, title: `${drawn.title} (${run.model}, horizon 1)` };
  const levels = [...runs.keys()].map((name) => [name, figures.levels.filter(({ model }) => model === name)] as const);
  const calibration = calibrationChart(new Map(levels));
  if (schedule.leads.length === 1) return { violations, calibration };
  return { horizons: horizonChart(trial, figures), calibration, violations };
}

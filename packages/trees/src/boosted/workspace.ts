// The memory in which a booster is trained.
//
// The levels fall into three groups: low, middle and high. A split is judged by the share of each group's fits that
// lie above the response, so its cost does not grow with the levels, while each level still gets its own leaf values.
// A row's residuals are stored in vectors of four, with one group in each of the first three lanes.
import { range, sum } from '@tauline/numeric';
import { createHeap, type Heap } from '../kernels/heap';
import { BINS, CELL, WEIGHT } from '../kernels/kernels';
import { wholeWeights, type Sample } from '../sample';
import type { Settings } from './settings';

const GROUPS = 3;

type Arrays =
  | ('rowBins' | 'columns' | 'weights' | 'residuals' | 'gradients')
  | ('training' | 'drawn' | 'others' | 'heldOut' | 'gathered' | 'scratch')
  | ('blocks' | 'pooled' | 'chosen' | 'found' | 'identity' | 'table' | 'scores')
  | ('precisions' | 'contrast' | 'levels' | 'steps' | 'leafOf');

export interface Workspace extends Heap<Arrays> {
  readonly sample: Sample;
  readonly settings: Settings;
  /** The place of each level among a row's residuals. */
  readonly slots: readonly number[];
  /** The residuals of a row, with their padding. */
  readonly stride: number;
  /** The mean weight. */
  readonly unit: number;
  /** For each group, 1 over the variance of its gradient; 0 if it has no level. */
  readonly precisions: readonly number[];
  /** What a split on a factor gains by chance, for each level. */
  readonly chanceGain: number;
  /** The integers from one histogram to the next. */
  readonly blockRoom: number;
}

/** Cov(Σ 1[U < τ], Σ 1[U < τ′]) = Σ Σ min(τ, τ′) − ττ′ for a uniform U. */
function covarianceOf(first: readonly number[], second: readonly number[]): number {
  return sum(first.flatMap((a) => second.map((b) => Math.min(a, b) - a * b)));
}

function precisionOf(levels: readonly number[]): number {
  return levels.length === 0 ? 0 : 1 / covarianceOf(levels, levels);
}

/**
 * Parting a factor's levels by the sign of their mean gradient gains 2λ/π for each level even if none differs, where λ
 * is the variance of the groups' standardised gradients along their mean.
 */
function chanceGain(groups: readonly (readonly number[])[]): number {
  const used = groups.filter(({ length }) => length > 0);
  const correlations = used.flatMap((a) =>
    used.map((b) => covarianceOf(a, b) * Math.sqrt(precisionOf(a) * precisionOf(b))),
  );
  return (2 * sum(correlations)) / (Math.PI * used.length);
}

/** The integers that the cells of some covariates take up in a histogram, after the cell of the total. */
export function cellLength(binCounts: readonly number[]): number {
  // The pools of a factor are laid out as a histogram is, so one must have room for them.
  return CELL * Math.max(BINS, 1 + sum(binCounts));
}

export function createWorkspace(sample: Sample, settings: Settings): Workspace {
  const { tau } = settings;
  const { covariates } = sample;
  const rows = sample.y.length;
  const width = covariates.length;
  const groupOf = tau.map((_, k) => Math.floor(((k + 0.5) * GROUPS) / tau.length));
  const groups = range(GROUPS).map((group) => tau.filter((_, k) => groupOf[k] === group));
  const slots = groupOf.map((group, k) => CELL * (k - groupOf.indexOf(group)) + group);
  const stride = CELL * Math.max(...groups.map(({ length }) => length));
  const binCounts = covariates.map(({ binCount }) => binCount);
  const mostBins = Math.max(BINS, ...binCounts);
  const blockRoom = cellLength(binCounts) * (sample.weights ? 2 : 1);
  const heap = createHeap({
    rowBins: ['shorts', rows * width],
    columns: ['shorts', rows * width],
    weights: ['ints', rows],
    residuals: ['floats', rows * stride],
    gradients: ['ints', rows * CELL],
    training: ['ints', rows],
    drawn: ['ints', rows],
    others: ['ints', rows],
    heldOut: ['ints', rows],
    gathered: ['ints', rows * CELL],
    scratch: ['ints', 2 * Math.max(rows, width)],
    blocks: ['ints', blockRoom * settings.leaves],
    pooled: ['ints', blockRoom],
    chosen: ['ints', 2 * width],
    found: ['ints', CELL],
    identity: ['bytes', BINS],
    table: ['bytes', mostBins],
    scores: ['doubles', mostBins],
    precisions: ['doubles', WEIGHT],
    contrast: ['doubles', WEIGHT],
    levels: ['doubles', stride],
    steps: ['floats', stride * settings.leaves],
    leafOf: ['shorts', rows],
  });
  const { at, shorts, doubles } = heap;
  covariates.forEach(({ bins }, j) => {
    shorts.set(bins, at.columns + j * rows);
    for (let i = 0; i < rows; i++) shorts[at.rowBins + i * width + j] = bins[i];
  });
  const { whole, unit } = wholeWeights(sample, stride / CELL);
  const precisions = groups.map(precisionOf);
  heap.ints.set(whole, at.weights);
  heap.bytes.set(range(BINS), at.identity);
  doubles.set(precisions, at.precisions);
  for (const k of settings.wanted) doubles[at.levels + slots[k]] = tau[k];
  return { ...heap, sample, settings, slots, stride, unit, precisions, chanceGain: chanceGain(groups), blockRoom };
}

import { createRuntime } from '@tauline/core';
import { fromColumns, identity, mean, Random, range, residualsOf, sum } from '@tauline/numeric';
import { columnsOf, filled, fromRows, takeWeighted } from '@tauline/numeric/internal';
import { describe, expect, it } from 'vitest';
import { solvers } from '../src';
import { joinSplits, joinVerdicts, solveFromBand, solveFromSample, splitRows, verifyRows } from '../src/internal';
import type { Band, MovedRows, Scans } from '../src/internal';

const runtime = createRuntime().use(solvers);
const tools = runtime.runContext({});
const ROWS = 20_000;

function table(response: (x: number, random: Random) => number, offset = 0): MovedRows {
  const random = new Random(1);
  const a = filled(ROWS, () => Math.exp(random.normal()));
  const b = filled(ROWS, () => offset + random.normal());
  const x = fromColumns(ROWS, [filled(ROWS, () => 1), a, b]);
  return { x, y: a.map((value) => response(value, random)), weights: filled(ROWS, () => 1 + random.integer(3)) };
}

/** Two blocks of rows, which pool all the rows on the anchor into cells by the covariates' medians, as a database might. */
function scansOf(all: MovedRows): Required<Scans> {
  const blocks = [range(5000), range(ROWS).slice(5000)].map((rows) => takeWeighted(all, rows));
  const cellsOf = ({ anchor, tolerance }: Band) => {
    const residuals = residualsOf(all, anchor);
    const tied = range(ROWS).filter((i) => Math.abs(residuals[i]) <= tolerance);
    const cellOf = (i: number) => Number(all.x.data[ROWS + i] < 1) + 2 * Number(all.x.data[2 * ROWS + i] < 0);
    return range(4).map((cell) =>
      takeWeighted(
        all,
        tied.filter((i) => cellOf(i) === cell),
      ),
    );
  };
  return {
    count: ROWS,
    async sample(size) {
      const rows = takeWeighted(all, new Random(2).sample(ROWS, size));
      return { ...rows, weights: rows.weights.map((weight) => (weight * ROWS) / size) };
    },
    async split(band) {
      const split = joinSplits(blocks.map((block) => splitRows(block, band)));
      if (!band.pooled) return split;
      const cells = cellsOf(band);
      const x = fromRows(cells.map((cell) => columnsOf(cell.x).map((values) => mean(values, cell.weights))));
      const y = Float64Array.from(cells, (cell) => mean(cell.y, cell.weights));
      return { ...split, rows: { x, y, weights: Float64Array.from(cells, (cell) => sum(cell.weights)) } };
    },
    async verify(band, candidate, most) {
      const verdict = joinVerdicts(blocks.map((block) => verifyRows(block, { band, candidate, most })));
      const isMixed = (cell: MovedRows) =>
        [1, -1].every((sign) => residualsOf(cell, candidate).some((r) => sign * r > band.tolerance));
      return band.pooled && cellsOf(band).some(isMixed) ? { ...verdict, crossed: null } : verdict;
    },
  };
}

async function expectOptimal(all: MovedRows, tau: number, objective: number) {
  const [whole] = await runtime.solve({ ...all, tau });
  expect(Math.abs(objective / whole.objective - 1)).toBeLessThan(1e-10);
}

describe('the exact fit of rows that stay elsewhere', () => {
  it.each([
    ['heavy tails', table((x, random) => x + random.studentT(2))],
    ['a far-shifted column', table((x, random) => x + random.normal(), 1e6)],
    ['whole numbers', table((x, random) => Math.round(x + 3 * random.normal()))],
  ])('reaches the optimum from a sample, and moves few rows: %s', async (_, all) => {
    const tau = [0.02, 0.5, 0.9];
    const solutions = await solveFromSample(scansOf(all), { cols: 3, tau }, tools);
    for (const [k, { objective }] of solutions.entries()) await expectOptimal(all, tau[k], objective);
    expect(solutions[1].rowsMoved).toBeLessThan(ROWS / 4);
  });

  it('reaches it when the spread changes a thousandfold, which the band does not allow for', async () => {
    const all = table((x, random) => x + x * random.studentT(2));
    const [{ objective }] = await solveFromSample(scansOf(all), { cols: 3, tau: [0.5] }, tools);
    await expectOptimal(all, 0.5, objective);
  });

  it('pools the rows that are tied on the fit, and gives that up at the edge of the tie', async () => {
    const all = table((x, random) => (random.uniform() < 0.4 ? 0 : x * random.normal()));
    const tau = [0.5, 0.69, 0.7, 0.71];
    const solutions = await solveFromSample(scansOf(all), { cols: 3, tau }, tools);
    for (const [k, { objective }] of solutions.entries()) await expectOptimal(all, tau[k], objective);
    expect(solutions[0].rowsMoved).toBe(4);
  });

  it.each([0, 1e-9, 0.02])('widens a band of width %d about a poor fit', async (width) => {
    const all = table((x, random) => x + random.normal());
    const band = { tau: 0.7, anchor: Float64Array.of(0.4, 1.02, 0), root: identity(3), width, tolerance: 1e-13 };
    await expectOptimal(all, 0.7, (await solveFromBand(scansOf(all), band, tools)).objective);
  });

  it('never returns a fit that was not verified', async () => {
    const scans = { ...scansOf(table((x) => x * x)), verify: async () => ({ crossed: null, loss: 0 }) };
    const band = { tau: 0.5, anchor: new Float64Array(3), root: identity(3), width: Infinity, tolerance: 0 };
    await expect(solveFromBand(scans, band, tools)).rejects.toThrow('could not be verified');
  });
});

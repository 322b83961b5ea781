import { Random } from '@tauline/numeric';
import { renderPdf, renderPng, renderSvg } from '@tauline/plot/node';
import { parseHTML } from 'linkedom';
import { expect, it } from 'vitest';

const axes = { title: 'Trial', x: { label: 'Across' }, y: { label: 'Up' } };
const x = [1, 2, 3];
const everyMark = {
  ...axes,
  legend: 'Kind',
  marks: [
    { type: 'band', panel: 'curves', series: 'fit', x, lower: [0, 1, 1], upper: [2, 3, 5] },
    { type: 'line', panel: 'curves', series: 'fit', x, y: [1, 2, 3], step: true },
    { type: 'points', panel: 'curves', x, y: [0.5, NaN, 4], labels: [null, null, 'far'] },
    { type: 'rules', panel: 'curves', series: 'limit', y: [2.5], dashed: true },
    { type: 'bars', panel: 'bars', x: ['north', 'south'], y: [3, -1] },
    { type: 'segments', panel: 'ranges', x: [1, 2], xEnd: [3, 5], y: ['age', 'dose'], yEnd: ['age', 'dose'] },
    { type: 'heatmap', panel: 'heat', x: [1, 2, 1, 2], y: ['a', 'a', 'b', 'b'], value: [1, 2, 3, 4] },
  ],
};

it('draws every kind of mark', async () => {
  await expect(renderSvg(everyMark)).toMatchFileSnapshot('every-mark.svg');
});

it("keeps users' text as text, in a file that an XML parser accepts", async () => {
  const text = '<script>"&\u0001</script>';
  const chart = {
    title: text,
    x: { label: text },
    y: { label: text },
    marks: [{ type: 'bars', series: text, panel: text, x: [text], y: [1] }],
  };
  expect(renderSvg(chart)).not.toContain('<script');
  expect(Buffer.from(await renderPng(chart)).toString('latin1', 1, 4)).toBe('PNG');
});

it('stays light at a million points, and keeps the outlier', () => {
  const random = new Random(1);
  const [across, up] = [0, 1].map(() => new Float64Array(1e6).map(() => random.normal()));
  up[654_321] = 20;
  const svg = renderSvg({ ...axes, marks: [{ type: 'points', x: across, y: up }] });
  expect(svg.length).toBeLessThan(300_000);
  expect(svg).toContain('>20</text>');
});

it('draws the options that `edit` returns', () => {
  const edit = (options) => ({ ...options, y: { ...options.y, domain: [0, 777], ticks: [777] } });
  expect(renderSvg({ ...axes, marks: [everyMark.marks[1]] }, { edit })).toContain('>777</text>');
});

const textsOf = (svg) => [...svg.matchAll(/>([^<]+)<\/text>/g)].map(([, text]) => text);

it('takes its words and size from the options', () => {
  const options = { title: 'New', xLabel: 'Dose', labels: { Up: 'Response', fit: 'Model' }, width: 600, height: 500 };
  const svg = renderSvg(everyMark, options);
  expect(textsOf(svg)).toEqual(expect.arrayContaining(['New', 'Dose', 'Response', 'Model']));
  expect(svg).toContain('viewBox="0 0 600 500"');
  expect(() => renderSvg(everyMark, { height: 150 })).toThrow(/no room.*at least \d+/);
});

it('tells series apart without colour', () => {
  const marks = ['a', 'b', 'c'].map((series) => ({ type: 'line', series, x, y: x }));
  const dashes = renderSvg({ ...axes, marks }, { monochrome: true }).match(/stroke-dasharray="[^"]*"/g);
  expect(new Set(dashes).size).toBe(3);
  expect(renderSvg(everyMark, { monochrome: true })).not.toMatch(/"#(?!222")|rgb\((\d+),(?!\1,\1)/);
});

it('names labelled marks and reference lines in the legend', () => {
  const marks = [
    { type: 'band', label: 'Limits', x, lower: x, upper: x },
    { type: 'rules', y: [0] },
    { type: 'rules', x: [2.5] },
    { type: 'line', x: [1, 3], y: [1, 3] },
  ];
  expect(textsOf(renderSvg({ ...axes, marks })).slice(1, 5)).toEqual(['Limits', 'Equality', 'Zero', 'Across = 2.5']);
});

it.each([1.2, 30, 1e3, 1e12])('keeps the labels of a log axis apart over a ratio of %d', (ratio) => {
  const chart = {
    ...axes,
    x: { label: '', scale: 'log' },
    marks: [{ type: 'line', x: [730, 730 * ratio], y: [1, 2] }],
  };
  const { document } = parseHTML(renderSvg(chart, { width: 320 }));
  const ticks = [...document.querySelectorAll('[aria-label="x-axis tick label"] text')];
  const places = ticks.map((tick) => parseFloat(tick.getAttribute('transform').slice('translate('.length)));
  expect(ticks.length).toBeGreaterThan(1);
  expect(ticks.map((tick) => tick.textContent)).not.toContain('');
  // No digit of the font is wider than 0.64 of its size.
  for (let k = 1; k < ticks.length; k++)
    expect(places[k] - places[k - 1]).toBeGreaterThan(0.64 * 10.5 * ticks[k].textContent.length);
});

it('draws the finite limits beside an infinite one, which runs to the edge', () => {
  const band = (upper) => renderSvg({ ...axes, marks: [{ type: 'band', x, lower: [0, 0, 0], upper }] });
  expect(/aria-label="area".*? d="([^"]*)"/.exec(band([1, Infinity, 2]))[1].match(/[ML]/g)).toHaveLength(6);
  expect(
    band([1, NaN, 2])
      .match(/stroke-width="9".*?<\/g>/)[0]
      .match(/<line/g),
  ).toHaveLength(2);
});

it('writes a PDF of the size asked for, with its font inside', async () => {
  const pdf = Buffer.from(await renderPdf(everyMark, { width: 640, height: 480 })).toString('latin1');
  expect(pdf).toMatch(/^%PDF[^]*\/MediaBox \[0 0 480 360\][^]*\/FontFile2/);
  await expect(renderPdf(everyMark, { title: '所得' })).rejects.toThrow(/no letter "所".*SVG/);
});

import { Random } from '@tauline/numeric';
import { renderPng, renderSvg } from '@tauline/plot/node';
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

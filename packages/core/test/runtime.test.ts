import { tauline } from '@tauline/all';
import { createRuntime, definePlugin, Frame } from '@tauline/core';
import { linear } from '@tauline/linear';
import { sampleData } from '@tauline/testkit';
import { describe, expect, it } from 'vitest';

const data = sampleData(1);
const options = { formula: 'y ~ x1', tau: 0.31, inference: 'none' };

describe('plugins', () => {
  it('leave the runtime that they extend as it was', () => {
    const empty = createRuntime();
    expect([empty.use(linear).models.length > 0, empty.models.length]).toEqual([true, 0]);
  });

  it('may not reuse a name', () => {
    expect(() => tauline.use(definePlugin({ name: 'copy', models: linear.models }))).toThrow(
      /"linear".*"copy"|"copy".*"linear"/,
    );
  });

  it('must have their requirements', () => {
    expect(() => createRuntime().use(definePlugin({ name: 'mine', requires: ['linear'] }))).toThrow(/"mine".*"linear"/);
  });

  it('have misspelt names and options corrected', async () => {
    await expect(tauline.fit('liner', data, options)).rejects.toThrow('Did you mean "linear"?');
    await expect(tauline.fit('linear', data, { ...options, weigths: 'x1' })).rejects.toThrow('Did you mean "weights"?');
  });
});

describe('frames', () => {
  it('are the same from rows and from columns, and share typed arrays', () => {
    const frame = Frame.from(data);
    expect(frame.numbers('y')).toBe(data.y);
    expect(Frame.from(frame.toRows()).toColumns()).toEqual(frame.toColumns());
  });

  it('refuse columns of unequal length', () => {
    expect(() => Frame.from({ a: [1, 2], b: [1] })).toThrow(/"b"/);
  });
});

describe('by', () => {
  it('fits each group as if alone, and carries on past one that fails', async () => {
    const broken = Frame.from({ ...data, y: data.y.map((value, i) => (data.group[i] === 'b' ? NaN : value)) });
    const fit = await tauline.fit('linear', broken, { ...options, by: 'group' });
    const alone = await tauline.fit(
      'linear',
      broken.take([...data.y.keys()].filter((i) => data.group[i] === 'c')),
      options,
    );
    expect(fit.coefficients.filter(({ group }) => group === 'group=c')).toMatchObject(alone.coefficients);
    expect(fit.warnings.find(({ code }) => code === 'group-failed').message).toMatch(/group=b/);
    const [predicted] = tauline.load(JSON.stringify(fit)).predict(data).quantiles;
    expect([predicted[1], predicted[2]]).toEqual([NaN, alone.predict(data).quantiles[0][2]]);
  });
});

describe('a saved fit', async () => {
  const text = JSON.stringify(await tauline.fit('linear', data, options));
  it.each([
    ['cut short', text.slice(0, -9), /cut short/],
    ['edited', text.replace('"rowsUsed":120', '"rowsUsed":121'), /edited/],
    ['newer', text.replace('"version":2', '"version":99'), /Update/],
    ['something else', '{}', /not a saved/],
  ])('is refused when %s', (_, changed, message) => {
    expect(() => tauline.load(changed)).toThrow(message);
  });
});

it('announces long work, and only that', () => {
  const heard = [];
  const context = tauline.runContext({ onProgress: ({ notice }) => heard.push(notice) }, []);
  context.expectSeconds(0.5, 'Never said.');
  context.expectSeconds(420, 'Take fewer draws.');
  expect(heard).toEqual(['This will take about 7 minutes on one core. Take fewer draws.']);
});

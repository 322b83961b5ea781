// The oracle is `predict`, which shares no arithmetic with the exported code.
import { tauline as tl } from '@tauline/all';
import { toJs } from '@tauline/export';
import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';

const ODD = `it's "odd"\${x}</script>\u2028*/`;
const random = new Random(1);
const rows = Array.from({ length: 600 }, (_, k) => {
  const x = Math.exp(2 * random.uniform());
  const z = random.uniform();
  return {
    i: k + 1,
    x,
    z,
    g: ['north', 'South', 'west', 'east', '__proto__'][random.integer(5)],
    gappy: k % 50 > 0 ? random.uniform() : null,
    w: k % 3,
    flag: k % 4 === 0,
    d: new Date(Date.UTC(1999, 11, 25 + 5 * k)),
    ts: new Date(Date.UTC(1969, 11, 1, 0, 317 * k)),
    [ODD]: k % 3 === 0 ? `');throw 1;//\n\\` : 'plain',
    y: 5 + x + z + random.uniform(),
  };
});
const open = (source) => import(`data:text/javascript;base64,${Buffer.from(source).toString('base64')}`);

async function expectAsPredict(fit, data, options = {}) {
  const source = toJs(fit, { ...options, badRows: 'missing' });
  expect(source).not.toMatch(/\bimport\b|<\/script/);
  const { default: score, levels } = await open(source);
  const { tau, quantiles } = fit.predict(data, { ...options, badRows: 'missing' });
  expect(levels).toEqual(tau);
  const misses = data.flatMap((row, i) =>
    score(JSON.parse(JSON.stringify(row))).filter(
      (value, k) => !Object.is(value, quantiles[k][i]) && !(Math.abs(value / quantiles[k][i] - 1) < 1e-9),
    ),
  );
  expect(misses).toEqual([]);
}

it.each([
  `y ~ x * \`${ODD}\` + g:flag + gappy + offset(z)`,
  'y ~ ns(x, 3):flag + bs(z, 4) + poly(gappy, 2) + spline(i, basis = "power", degree = 1)',
  'y ~ log1p(z) + sqrt(x) + round(x, 1) + pmax(gappy, 0.5, na.rm = TRUE) + I(x^1.5 / z) + I(i %% 7) + floor(log2(i))',
  'y ~ year(d) + month(d) + day(d) + yday(d) + isoweek(d) + wday(ts) + minute(ts) + format(ts, "%Y-%m")',
  'y ~ ifelse(g %in% c("north", "east"), x, 0) + cut(z, c(0, 0.5, 1)) + factor(w, labels = c("a", "b", "a")) + coalesce(gappy, 2)',
  'y ~ I(!(gappy > 0.5 & flag)) + is.na(gappy < 0.2) + I(g != "west" | w == 1) + I(-x)',
])('scores %s as predict does', async (formula) => {
  const fit = await tl.fit('linear', rows, { formula, tau: [0.2, 0.7], inference: 'none' });
  const odd = [{ g: 'new' }, { g: null }, { z: -1 }, { z: 2 }, { x: 0 }, { flag: null }, { d: null }];
  await expectAsPredict(fit, [...rows, ...odd.map((change) => ({ ...rows[1], ...change }))]);
});

it('scores groups and boosted trees as predict does', async () => {
  const data = [...rows, { ...rows[0], g: 'new', x: null }];
  await expectAsPredict(await tl.fit('linear', rows, { formula: 'y ~ x', by: ['flag', 'g'] }), data);
  const options = { formula: 'y ~ x + gappy + g + d', tau: [0.1, 0.4, 0.5, 0.6, 0.9], rounds: 12 };
  await expectAsPredict((await tl.fit('boosted', rows, options)).slim(), data);
});

it.each(['log(y)', 'log10(y + 1)', 'sqrt(y)', 'log1p(y)', 'exp(y / 10)', 'qlogis(y / 20)', 'I(-1 / y)', 'scale(y)'])(
  'sorts, and undoes %s',
  async (response) => {
    const fit = await tl.fit('linear', rows, {
      formula: `${response} ~ x + z`,
      tau: [0.3, 0.31, 0.9],
      inference: 'none',
    });
    await expectAsPredict(fit, [...rows.slice(0, 20), { x: -90, z: 40 }], { scale: 'response', sort: true });
  },
);

it('refuses a row that it cannot score, by the name of the term', async () => {
  const fit = await tl.fit('linear', rows, { formula: 'y ~ log(x) + g + d', inference: 'none' });
  const { default: score } = await open(toJs(fit));
  const [row] = rows;
  expect(score({ ...row, x: String(row.x), d: '1999-12-25T02:00+02:00' })).toEqual(score(row));
  expect(() => score({ ...row, g: 'new' })).toThrow('"g" is missing, not finite, or a level');
  expect(() => score({ ...row, x: 0 })).toThrow('"log(x)"');
  expect(() => score({ ...row, x: 'far' })).toThrow('"x" must be a number');
  expect(() => score({ ...row, d: '2023-02-30' })).toThrow('"d" must be a Date');
  expect(() => score({ x: 1, d: row.d })).toThrow('no field "g"');
});

it('refuses a model by name', async () => {
  const fit = await tl.fit('forest', rows, { formula: 'y ~ x', trees: 2 });
  expect(() => toJs(fit)).toThrow(/"forest" cannot be written as JavaScript/);
});

import { it } from 'vitest';
import { expectPrinted, tl } from '../test/helpers';

it("reproduces SAS's simulated panel of five million rows", async () => {
  const modulus = 2 ** 31 - 1;
  let state = 55371;
  // The multiplier 397204094 is split, so that each product is exact.
  const uniform = () => (state = (((6060 * state) % modulus) * 65536 + 55934 * state) % modulus) / modulus;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const [id, y, ...x] = Array.from({ length: 12 }, () => new Float64Array(5e6));
  for (let i = 0, effect = 0; i < y.length; i++) {
    if (i % 100 === 0) effect = 10 * normal();
    id[i] = Math.floor(i / 100);
    for (let j = 0; j < 10; j++) y[i] += (j + 1) * (x[j][i] = 2 * uniform() - 1);
    y[i] += 5 + 10 * normal() + effect;
  }
  const data = { id, y, ...Object.fromEntries(x.map((values, j) => [`x${j + 1}`, values])) };
  const {
    statistics: [row],
    coefficients: b,
    tables,
  } = await tl.fit('panel', data, { formula: 'y ~ .', cluster: 'id', effects: 'random' });
  expectPrinted(
    [row.clusterVariance, row.errorVariance, row.rSquared, ...tables.hausman.numbers('statistic')],
    '99.9117 99.9520 0.559771 14.04',
  );
  expectPrinted(
    [b[0].estimate, b[0].stdError, b[1].estimate, b[1].stdError, b[10].estimate],
    '4.96955 0.04492 1.00902 0.00778 10.00563',
  );
});

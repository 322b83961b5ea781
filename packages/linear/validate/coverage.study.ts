import { study } from '@tauline/testkit';
import { it } from 'vitest';
import { near, tl } from '../test/helpers';

/** The design of Chen and Wei (2005): twenty normal covariates, two of which matter, and 90% intervals. */
async function coverage(model, rows, options) {
  // The paper's 200 replicates leave an error of 0.02 in coverage, so these have more.
  const replicates = 1000;
  const results = await study({ truth: [1, 1], replicates }, async (random, seed) => {
    const draw = () => new Float64Array(rows).map(() => random.normal());
    const x = Object.fromEntries(Array.from({ length: 20 }, (_, j) => [`x${j + 1}`, draw()]));
    const y = draw().map((error, i) => 1 + x.x1[i] + x.x2[i] + error);
    return (await tl.fit(model, { y, ...x }, { formula: 'y ~ .', level: 0.9, seed, ...options })).coefficients.slice(
      1,
      3,
    );
  });
  const share = (results[0].coverage.value + results[1].coverage.value) / 2;
  const halfWidth = (results[0].width.value + results[1].width.value) / 4;
  console.log(`${model} ${options.inference}, ${rows} rows: ${share.toFixed(3)} / ${halfWidth.toFixed(4)}`);
  return { share, halfWidth };
}

it.each([
  ['iid', 100, 0.67, 0.1412],
  ['nid', 100, 0.87, 0.2154],
  ['rank', 100, 0.895, 0.2287],
  ['mcmb', 100, 0.925, 0.2429],
  ['iid', 500, 0.865, 0.0815],
  ['nid', 500, 0.85, 0.0785],
  ['rank', 500, 0.925, 0.0936],
  ['mcmb', 500, 0.9225, 0.0914],
])('has the published coverage and half-width of %s at %d rows', async (inference, rows, share, halfWidth) => {
  const found = await coverage('linear', rows, { inference, conventions: 'sas' });
  near(found.share, share, 0, 0.06);
  near(found.halfWidth, halfWidth, 0.1);
});

it('has about the nominal coverage with the smoothed sandwich', async () => {
  near((await coverage('smoothed', 500, { inference: 'sandwich' })).share, 0.9, 0, 0.06);
});

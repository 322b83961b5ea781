// Further designs for the models with cluster effects or curves.
import { range } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';

const NORMAL = { draw: (random) => random.normal(), quantile: normalQuantile };
const EXPONENTIAL = { draw: (random) => random.exponential(), quantile: (tau) => -Math.log(1 - tau) };

/** y = 1 + 2x + z + (0.5 + x)e, plus what `drawEffect` gives each cluster as a function of x. */
function design(name, { clusters, size, term = '+ (1 | id)', law = NORMAL }, drawEffect) {
  const drawCluster = (random, id) => {
    const effectAt = drawEffect(random);
    return range(size).map(() => {
      const x = 2 * random.uniform();
      const z = random.normal();
      return { id, x, z, y: 1 + 2 * x + z + effectAt(x) + (0.5 + x) * law.draw(random) };
    });
  };
  return {
    name,
    options: { formula: `y ~ x + z ${term}` },
    draw: (random) => range(clusters).flatMap((id) => drawCluster(random, id)),
    truth: (tau) => ({ '(Intercept)': 1 + 0.5 * law.quantile(tau), x: 2 + law.quantile(tau), z: 1 }),
  };
}

function normalIntercept(random) {
  const effect = random.normal();
  return () => effect;
}

export const skewedRows = design(
  'exponential errors, 300 rows',
  { clusters: 1, size: 300, term: '', law: EXPONENTIAL },
  () => () => 0,
);

export const skewedClusters = (clusters, size) =>
  design(
    `exponential errors, ${clusters} intercepts, ${size} rows each`,
    { clusters, size, law: EXPONENTIAL },
    normalIntercept,
  );

export const randomSlopes = design(
  '50 random slopes, 6 rows each',
  { clusters: 50, size: 6, term: '+ (x | id)' },
  (random) => {
    const intercept = random.normal();
    const slope = random.normal() / 2;
    return (x) => intercept + slope * x;
  },
);

export const twoClasses = (clusters, size) =>
  design(`two classes, ${clusters} units of ${size}`, { clusters, size }, (random) => {
    const effect = 4 * random.integer(2) - 2;
    return () => effect;
  });

/** The curve x + z·cos 2πs at 20 points, with some noise. */
function curveOf(x, z, noise = () => 0) {
  return Object.fromEntries(range(20).map((h) => [`c${h + 1}`, x + z * Math.cos((2 * Math.PI * h) / 19) + noise()]));
}

const CURVES = { low: [0.3, 1], middle: [1, 0], high: [1.7, -1] };

/** A design whose x and z are seen only through a noisy curve. It is audited at the predictions for three curves. */
export const throughCurves = (plain) => ({
  ...plain,
  name: `curves, ${plain.name}`,
  options: { formula: plain.options.formula.replace('x + z', 'curve(c1:c20)') },
  points: Object.fromEntries(Object.entries(CURVES).map(([name, [x, z]]) => [name, curveOf(x, z)])),
  draw: (random) => plain.draw(random).map((row) => ({ ...row, ...curveOf(row.x, row.z, () => random.normal() / 10) })),
  truth(tau) {
    const b = plain.truth(tau);
    return Object.fromEntries(
      Object.entries(CURVES).map(([name, [x, z]]) => [name, b['(Intercept)'] + b.x * x + b.z * z]),
    );
  },
});

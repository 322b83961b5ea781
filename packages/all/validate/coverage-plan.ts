// Which designs each model is audited on, and how often. The runs are as many as about ten minutes of work allow.
import { range } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { coverageDesigns } from '@tauline/testkit';
import { confounded, endogenous, shifted, twoGroups } from './coverage-causal';
import { asCurve, besideBrokenLine, brokenLines, normalReturns, poissonGroups, saturating } from './coverage-curves';
import { randomSlopes, skewedClusters, skewedRows, throughCurves, twoClasses } from './coverage-effects';
import { clusteredReturns, heavyTail, shortfalls } from './coverage-tails';

const { independent, clustered, randomIntercepts, censored, curved } = coverageDesigns;
const only = (designs, pattern) => designs.filter(({ name }) => pattern.test(name));
const growing = only(independent, /growing spread, 300/);

/** A model without levels, whose response is drawn at the linear predictor 1 + x/2. */
const likelihoodDesign = (name, responseAt, truth = { '(Intercept)': 1, x: 0.5 }) => ({
  name,
  options: { formula: 'y ~ x' },
  easy: true,
  truth: () => truth,
  draw(random) {
    const x = range(300).map(() => random.normal());
    return { x, y: x.map((value) => responseAt(1 + value / 2, random)) };
  },
});

function poisson(predictor, random) {
  let count = 0;
  for (let time = random.exponential(); time < Math.exp(predictor); time += random.exponential()) count++;
  return count;
}

const counts = likelihoodDesign('Poisson counts, 300 rows', poisson);
const tobit = likelihoodDesign('normal errors censored at 0, 300 rows', (mean, random) =>
  Math.max(0, mean + random.normal()),
);
const losses = likelihoodDesign('lognormal losses, 300 rows', (mean, random) => Math.exp(mean + random.normal()), {
  x: 0.5,
});
const panels = only(randomIntercepts, /^(50|150) /).map((design) => ({
  ...design,
  options: { formula: 'y ~ x + z', cluster: 'id' },
  truth: () => ({ x: 2, z: 1 }),
}));

/** A design whose response is censored on the right, by a limit that is uniform from 0 to `end`. */
const withCensoring = (end) => (design) => ({
  ...design,
  name: `censored, ${design.name}`,
  options: { ...design.options, formula: 'Surv(y, event) ~ x + z' },
  draw: (random) =>
    design.draw(random).map((row) => {
      const limit = end * random.uniform();
      return { ...row, y: Math.min(row.y, limit), event: Number(row.y <= limit) };
    }),
});

const logit = (share) => Math.log(share / (1 - share));

/** Each log gap is x plus half a logistic error. A Clayton copula with φ = 1 joins the errors, and one limit ends both. */
const successiveGaps = {
  name: 'two gaps, 300 subjects',
  options: { formula: 'Surv(t1, d1) ~ x', secondFormula: 'Surv(t2, d2) ~ x' },
  easy: [0.5],
  truth: (tau) => ({ 'first:x': 1, 'second:(Intercept)': logit(tau) / 2, 'second:x': 1 }),
  draw: (random) =>
    range(300).map(() => {
      const x = random.uniform();
      const u = random.uniform();
      const v = 1 / (1 + (1 / Math.sqrt(random.uniform()) - 1) / u);
      const [first, second] = [u, v].map((share) => Math.exp(x + logit(share) / 2));
      const end = 20 * random.uniform();
      const left = Math.max(0, end - first);
      return { x, t1: Math.min(first, end), d1: first <= end, t2: Math.min(second, left), d2: second <= left };
    }),
};

const smallClusters = only(randomIntercepts, / 6 rows/);
const mixedBy = (method, designs = smallClusters) => ({
  model: 'mixed',
  label: `mixed, ${method}`,
  designs,
  options: { method },
  tau: [0.5, 0.9],
  runs: 30,
});

/** A normal pair with correlation 0.6, which a shared scale of 4 degrees of freedom turns into a t copula. */
const joinedLosses = (family, truth) => ({
  name: `a ${family} copula, 300 rows`,
  options: { formula: '~ a + b', family },
  easy: true,
  truth: () => truth,
  draw: (random) =>
    range(300).map(() => {
      const scale = family === 't' ? Math.sqrt(2 / random.gamma(2)) : 1;
      const first = random.normal();
      return { a: scale * first, b: scale * (0.6 * first + 0.8 * random.normal()) };
    }),
});

/** One measurement of each subject, which is lognormal about a median that rises and levels off. */
const medianAt = (age) => 5 + 10 * Math.sin(1.5 * age);
const ages = { young: { age: 0.2 }, middle: { age: 0.5 }, old: { age: 0.8 } };
const growthChart = {
  name: 'a growth chart, 300 rows',
  options: { formula: 'y ~ 1', time: 'age' },
  easy: [0.5],
  points: ages,
  truth: (tau) =>
    Object.fromEntries(
      Object.entries(ages).map(([name, { age }]) => [name, medianAt(age) * Math.exp(0.3 * normalQuantile(tau))]),
    ),
  draw: (random) =>
    range(300).map(() => {
      const age = random.uniform();
      return { age, y: medianAt(age) * Math.exp(0.3 * random.normal()) };
    }),
};

const strong = [300, 1200].map((rows) => endogenous('a strong instrument', rows, 1));
const fixedEffects = only(randomIntercepts, / (6|40) rows/).map((design) => ({
  ...design,
  options: { formula: 'y ~ x + z', cluster: 'id' },
  truth: (tau) => ({ x: design.truth(tau).x, z: 1 }),
}));

/** `label` names the model in the manual where its options matter. */
export const PLAN = [
  { model: 'linear', designs: independent, runs: 250 },
  { model: 'linear', designs: clustered, runs: 50 },
  { model: 'smoothed', designs: independent, runs: 150 },
  { model: 'smoothed', designs: only(clustered, /of 6$/), runs: 50 },
  { model: 'noncrossing', designs: independent, runs: 100 },
  { model: 'qrem', designs: only(independent, / (100|300|1200) rows/), runs: 80 },
  // Away from 0.5 an M-quantile is not the quantile.
  { model: 'm-quantile', designs: only(independent, /spread|tails/), tau: [0.5], runs: 200 },
  { model: 'distributed', designs: only(independent, /(spread|tails), (1200|5000)/), options: { shards: 3 }, runs: 60 },
  { model: 'additive', designs: only(independent, /(growing.*|tails,|ties,) 300|growing.* 1200/), runs: 60 },
  { model: 'additive', designs: curved, runs: 60 },
  { model: 'additive', designs: only(randomIntercepts, / (6|50) rows/), runs: 40 },
  { model: 'additive', designs: [skewedRows, skewedClusters(50, 6), skewedClusters(50, 40)], runs: 50 },
  { model: 'total-variation', designs: brokenLines, runs: 60 },
  { model: 'total-variation', designs: growing.map(besideBrokenLine), runs: 60 },
  { model: 'nonlinear', designs: [100, 300, 1200].map(saturating), runs: 150 },
  { model: 'nonlinear', designs: only(clustered, /of 6$/).map(asCurve), tau: [0.5, 0.9], runs: 150 },
  {
    model: 'count-quantile',
    designs: [poissonGroups(300, [1.3, 3]), poissonGroups(1200, [1.3, 3]), poissonGroups(300, [20, 50])],
    runs: 80,
  },
  { model: 'portfolio', designs: [normalReturns], tau: [0.05, 0.5], runs: 40 },
  { model: 'functional', designs: [...growing, ...smallClusters].map(throughCurves), runs: 60 },
  { model: 'censored', designs: only(censored, /quarter/), runs: 40 },
  { model: 'censored', designs: only(independent, /tails, 300/).map(withCensoring(16)), runs: 60 },
  { model: 'censored', designs: only(independent, /ties, 300/).map(withCensoring(24)), runs: 60 },
  { model: 'censored', designs: only(clustered, /of 6$/).map(withCensoring(16)), runs: 60 },
  { model: 'sequential-gaps', designs: [successiveGaps], runs: 40 },
  { model: 'mixed', designs: only(randomIntercepts, / (6|2) rows/), runs: 60 },
  { model: 'mixed', designs: only(randomIntercepts, / 40 rows/), runs: 25 },
  { model: 'mixed', designs: [skewedClusters(200, 6)], runs: 40 },
  {
    model: 'mixed',
    label: 'mixed, 30 draws',
    designs: [randomSlopes],
    options: { replicates: 30 },
    tau: [0.9],
    runs: 25,
  },
  ...['two-step', 'bias-adjusted', 'jackknife', 'em', 'koenker', 'fixed-effects'].map((method) => mixedBy(method)),
  mixedBy('canay', only(randomIntercepts, / (6|40) rows/)),
  mixedBy('marginal', only(clustered, /of 6$/)),
  { model: 'mixture', designs: [twoClasses(50, 6)], tau: [0.5], runs: 20 },
  { model: 'mixture', designs: [twoClasses(240, 10)], tau: [0.5, 0.9], runs: 30 },
  { model: 'longitudinal', designs: only(clustered, /of (6|2|50)$/), options: { time: 'time' }, runs: 80 },
  { model: 'visit-weighted', designs: only(clustered, /of (6|2)$/), options: { time: 'time', followUp: 6 }, runs: 80 },
  { model: 'bayesian', designs: only(independent, /, 100 rows/), tau: [0.9], runs: 25 },
  { model: 'bayesian', designs: growing, tau: [0.5], runs: 20 },
  {
    model: 'bayesian',
    label: 'bayesian, rodrigues-fan',
    designs: growing,
    options: { method: 'rodrigues-fan' },
    tau: [0.5, 0.9],
    runs: 30,
  },
  { model: 'empirical-bayes', designs: growing, runs: 60 },
  { model: 'selection', designs: only(independent, /(spread|tails), 300/), runs: 40 },
  { model: 'instrumental', designs: [...strong, endogenous('a weak instrument', 300, 0.05)], runs: 100 },
  {
    model: 'instrumental',
    label: 'instrumental, smoothed',
    designs: strong,
    options: { method: 'smoothed', robustSet: false },
    runs: 100,
  },
  {
    model: 'treatment',
    designs: [
      confounded('confounded', 300, 0.5),
      confounded('confounded', 1200, 0.5),
      confounded('poor overlap', 300, 2.5),
    ],
    runs: 60,
  },
  {
    model: 'unconditional',
    designs: [shifted('a shift, 1200 rows', 1200, 1), shifted('a shift, 50 clusters of 6', 300, 6)],
    runs: 60,
  },
  { model: 'decomposition', designs: [twoGroups(300)], runs: 50 },
  { model: 'location-scale', designs: fixedEffects, runs: 50 },
  {
    model: 'location-scale',
    label: 'location-scale, jackknife',
    designs: fixedEffects.slice(0, 1),
    options: { jackknife: true, time: 'time' },
    runs: 50,
  },
  { model: 'lms', designs: [growthChart], runs: 100 },
  {
    model: 'copula',
    designs: [joinedLosses('normal', { 'a:b': 0.6 }), joinedLosses('t', { 'a:b': 0.6, df: 4 })],
    runs: 200,
  },
  { model: 'caviar', designs: [clusteredReturns], tau: [0.05, 0.9], runs: 100 },
  { model: 'shortfall', designs: shortfalls, runs: 300 },
  { model: 'extreme', designs: [heavyTail], tau: [0.05], runs: 40 },
  { model: 'count', designs: [counts], runs: 200 },
  { model: 'limited', designs: [tobit], options: { leftCensoring: 0 }, runs: 200 },
  { model: 'severity', designs: [losses], options: { family: 'lognormal' }, tau: [0.5], runs: 100 },
  { model: 'panel', designs: panels, runs: 200 },
];

/** The cells that fail, each as `model: design, at tau`. The study fails if one of them passes, or another fails. */
export const KNOWN_MISSES = ['bayesian: growing spread, 300 rows, at 0.5'];

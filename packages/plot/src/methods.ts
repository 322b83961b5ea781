// The words that name a fit's method. A name that is not listed here is quoted as it stands.
import type { Fit } from '@tauline/core';
import { fitsOf, schemaOf } from '@tauline/core/internal';

const MODELS = new Map(
  Object.entries({
    linear: 'Linear quantile regression',
    smoothed: 'Smoothed quantile regression',
    censored: 'Censored quantile regression',
    'varying-coefficient': 'Censored quantile regression with varying coefficients',
    penalized: 'Penalised quantile regression',
    noncrossing: 'Non-crossing quantile regression',
    bayesian: 'Bayesian quantile regression',
    kernel: 'Kernel quantile regression',
    mixed: 'Quantile regression with cluster effects',
    longitudinal: 'Marginal quantile regression for repeated measurements',
    additive: 'Additive quantile regression',
    functional: 'Functional quantile regression',
    neural: 'Quantile regression by a neural network',
    boosted: 'Quantile regression by boosted trees',
    forest: 'Quantile regression forest',
    instrumental: 'Instrumental-variable quantile regression',
    treatment: 'Quantile treatment effects',
    unconditional: 'Unconditional quantile regression',
    decomposition: 'Decomposition of a gap in quantiles',
    'location-scale': 'Location-scale quantile regression',
    nonlinear: 'Nonlinear quantile regression',
    distributed: 'Distributed quantile regression',
    caviar: 'Conditional autoregressive value at risk',
    shortfall: 'Expected-shortfall regression',
    extreme: 'Extreme quantile regression',
    'count-quantile': 'Quantile regression for counts',
    'total-variation': 'Quantile smoothing by total variation',
    'm-quantile': 'M-quantile regression',
    mixture: 'Finite mixture of regressions',
    lms: 'LMS centile curves',
    limited: 'Regression for a limited response',
    severity: 'Loss distributions',
    count: 'Regression for counts',
    panel: 'Linear panel regression',
  }),
);

const ERRORS = new Map(
  Object.entries({
    iid: 'a formula that assumes independent errors with one distribution',
    nid: 'the Hendricks-Koenker sandwich',
    bounded: 'the Hendricks-Koenker sandwich with bounded densities',
    kernel: 'a kernel sandwich',
    sandwich: 'a sandwich estimator',
    cluster: 'a cluster sandwich',
    bootstrap: 'the bootstrap',
    mcmb: 'the Markov chain marginal bootstrap',
    jackknife: 'the jackknife',
    hessian: 'the Hessian of the log-likelihood',
    subsampling: 'subsampling',
    posterior: 'the posterior distribution',
  }),
);

/** The options that choose between estimators of one model. */
const VARIANTS = ['method', 'family', 'penalty', 'loss', 'effects', 'estimand'];

/** Whether a variant only holds its default, which the chosen estimator never reads. */
function isIdle({ model, options }: Fit, variant: string): boolean {
  const { method, baseMethod, penalty } = options;
  if (model === 'mixed' && variant === 'penalty') return method !== 'koenker' && baseMethod !== 'koenker';
  if (model === 'penalized' && variant === 'method') return method === 'lla' && !/scad|mcp/.test(String(penalty));
  return false;
}

export function modelName({ model }: Fit): string {
  return MODELS.get(model) ?? `Model ${model}`;
}

/** Such as `Censored quantile regression (method: portnoy). Response: log(time).` */
export function methodNote(fit: Fit, label: (name: string) => string): string {
  const { options } = fit;
  const chosen = VARIANTS.filter((name) => typeof options[name] === 'string' && options[name] !== 'auto');
  const variant = chosen
    .filter((name) => !isIdle(fit, name))
    .map((name) => `${name}: ${options[name]}`)
    .join(', ');
  const roles = {
    Response: schemaOf(fitsOf(fit)[0]?.state)?.response,
    Subset: options.subset,
    Weights: options.weights,
    Clusters: options.cluster,
  };
  const named = Object.entries(roles).flatMap(([role, name]) =>
    typeof name === 'string' ? `${role}: ${label(name)}.` : [],
  );
  return [`${modelName(fit)}${variant && ` (${variant})`}.`, ...named].join(' ');
}

function sourceOfErrors({ uncertainty }: Fit): string[] {
  if (!uncertainty?.method) return [];
  const source = ERRORS.get(uncertainty.method) ?? `the method "${uncertainty.method}"`;
  const draws = 'draws' in uncertainty ? uncertainty.draws.find(Boolean)?.cols : undefined;
  return [draws ? `${source} (${draws} draws)` : source];
}

/** Limits from a covariance lie evenly about the estimate. Others are the model's own, such as a profile's. */
function hasOwnLimits(fit: Fit): boolean {
  if (fitsOf(fit).some(({ uncertainty }) => uncertainty && 'draws' in uncertainty)) return false;
  return fit.coefficients.some(({ estimate, lower, upper }) => {
    if (typeof lower !== 'number' || typeof upper !== 'number') return false;
    return Math.abs(lower + upper - 2 * Number(estimate)) > 1e-6 * (upper - lower);
  });
}

function listed(items: readonly string[]): string {
  return items.join(', ').replace(/, (?!.*, )/, ' and ');
}

/**
 * Where some figures come from, as far as the fit says.
 * @param shown some of `standard errors`, `limits` and `p values`
 */
export function uncertaintyNote(fit: Fit, shown: readonly string[]): string {
  const source = [...new Set(fitsOf(fit).flatMap(sourceOfErrors))].join(', or in some groups from ');
  const ranked = fit.statistics.filter(({ inference }) => inference === 'rank').length;
  const byRanks = ranked > 0 ? shown.filter((figure) => figure !== 'standard errors') : [];
  const others = shown.filter((figure) => figure === 'standard errors' || (ranked === 0 && !hasOwnLimits(fit)));
  const sentences = [
    source && others.length > 0 && `The ${listed(others)} are from ${source}.`,
    byRanks.length > 0 &&
      `${ranked < fit.statistics.length ? 'Some' : 'The'} ${listed(byRanks)} are from the rank test.`,
  ];
  return sentences.filter(Boolean).join(' ');
}

/** Such as `95%`, if the fit says at what level its limits are. */
export function confidenceOf({ options: { level } }: Fit): string | undefined {
  return typeof level === 'number' ? `${Number((100 * level).toPrecision(6))}%` : undefined;
}

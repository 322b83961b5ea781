import type { PluginOutline } from '@tauline/core/internal';

/** What each plugin that is loaded on demand adds, but for its tasks, in the order of `index.ts`. A test keeps it true. */
export const OUTLINES: readonly PluginOutline[] = [
  { name: 'survival', terms: ['Surv'] },
  {
    name: 'censored',
    models: ['censored', 'varying-coefficient', 'sequential-gaps'],
    simulations: ['sequential-gaps'],
    terms: ['Curv'],
  },
  {
    name: 'penalized',
    models: ['penalized', 'lasso-path', 'selection', 'penalized-glm', 'dantzig', 'globally-adaptive'],
  },
  { name: 'severity', models: ['severity'] },
  { name: 'econometric', models: ['count', 'count-quantile', 'panel', 'limited', 'portfolio'] },
  { name: 'effects', models: ['instrumental', 'treatment', 'unconditional', 'decomposition', 'location-scale'] },
  { name: 'compound', models: ['copula'], simulations: ['compound', 'copula'] },
  { name: 'noncrossing', models: ['noncrossing', 'rearranged', 'bayesian', 'conditional-density'] },
  { name: 'kernel', models: ['kernel', 'kernel-tube'] },
  { name: 'mixed', models: ['mixed', 'qrem', 'm-quantile', 'mixture', 'empirical-bayes', 'quantile-graph'] },
  {
    name: 'longitudinal',
    models: ['longitudinal', 'trajectory', 'lms', 'visit-weighted'],
    simulations: ['longitudinal'],
  },
  { name: 'neural', models: ['neural'] },
  { name: 'trees', models: ['boosted', 'forest'] },
  { name: 'forecast', models: ['forecast', 'caviar', 'shortfall', 'extreme'], extensions: ['forecasters'] },
  { name: 'functional', models: ['additive', 'total-variation', 'functional', 'fpca', 'alignment'] },
  { name: 'nonlinear', models: ['nonlinear'] },
  { name: 'distributed', models: ['distributed'], simulations: ['distributed'] },
];

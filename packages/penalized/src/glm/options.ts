import { option, refuseOption, values, type Condition, type OptionValues } from '@tauline/core';
import { choice, optional } from '@tauline/core/internal';
import { CONCAVITY } from '../engine/shapes';
import { ruleOrNumbers, searchOptions, share } from '../shared';
import type { GlmSpec } from './fit';

export const schemas = {
  formula: option.formula,
  weights: option.weights,
  family: choice(['gaussian', 'logistic', 'poisson'], 'gaussian').help(
    'The likelihood. A logistic response is 0 or 1.',
  ),
  penalty: choice(['scad', 'mcp', 'hard', 'bridge', 'lasso', 'ridge', 'elastic-net'], 'scad').help('The penalty.'),
  lambda: optional(ruleOrNumbers(['cv', 'cv-1se']), 'cv').help(
    'The weight of the penalty against half the mean deviance: a number, a list to cross-validate, or a rule.',
  ),
  alpha: optional(share).help('The share of the L1 part in the elastic net (0.5).'),
  concavity: optional(values.positive).help(
    'The constant a of SCAD (3.7) or MCP (3), or the power of the bridge (0.5).',
  ),
  method: choice(['mllqa', 'lla', 'lqa', 'perturbed-lqa']).help(
    'The local approximation of the penalty: "mllqa", or none for the lasso, ridge and net.',
  ),
  steps: optional(values.whole(1)).help('The most steps of the approximation: 1, or 200 for the quadratic ones.'),
  pilot: choice(['auto', 'unpenalized', 'ridge'], 'auto').help('The fit that the approximation starts from.'),
  screeningRule: choice(['sequential', 'strong', 'safe', 'none'], 'sequential').help(
    'How the lasso and net set columns aside. It changes the work, never the fit.',
  ),
  standardize: option.standardize,
  ...searchOptions,
  pathRatio: optional(values.fraction, 0.01).help('The last λ of the grid over the first.'),
  cluster: option.cluster,
  inference: choice(['none', 'oracle'], 'none').help('Standard errors from the information on the selected columns.'),
  level: option.level,
};

export type Options = OptionValues<typeof schemas>;

const automatic = { lambda: ['cv', 'cv-1se'] };
const searched = { lambda: ['cv', 'cv-1se', 'a list'] };

export const conditions: Record<string, Condition> = {
  pilot: { method: true },
  screeningRule: { method: false },
  pathLength: automatic,
  pathRatio: automatic,
  folds: searched,
  cluster: searched,
  level: { inference: ['oracle'] },
};

export function specOf(options: Options, seed: number): GlmSpec {
  const { family, penalty, pilot, screeningRule, screen, standardize } = options;
  const net = penalty === 'ridge' || penalty === 'elastic-net';
  const fold = net ? 'lasso' : penalty;
  const method = options.method ?? (fold === 'lasso' ? undefined : 'mllqa');
  const { concavity = CONCAVITY[fold][0], steps = method === 'lqa' || method === 'perturbed-lqa' ? 200 : 1 } = options;
  if (net && method) refuseOption('method', `does not apply to the penalty "${penalty}", which is minimised exactly`);
  if (options.alpha !== undefined && penalty !== 'elastic-net')
    refuseOption('alpha', 'needs the penalty "elastic-net"');
  if (options.concavity && (fold === 'lasso' || fold === 'hard'))
    refuseOption('concavity', `does not apply to the penalty "${penalty}"`);
  if (options.steps && !method) refuseOption('steps', 'needs a "method"');
  if (concavity <= CONCAVITY[fold][1] || (fold === 'bridge' && concavity > 1))
    refuseOption(
      'concavity',
      `must be ${fold === 'bridge' ? 'at most 1' : `above ${CONCAVITY[fold][1]}`} for "${penalty}"`,
    );
  if (screeningRule === 'safe' && (family !== 'gaussian' || penalty !== 'lasso'))
    refuseOption('screeningRule', 'can be "safe" only for the Gaussian lasso');
  if (options.cluster && options.inference !== 'none')
    refuseOption('cluster', 'does not go with standard errors, which take the rows as independent');
  const alpha = penalty === 'elastic-net' ? (options.alpha ?? 0.5) : Number(penalty !== 'ridge');
  return { family, fold, concavity, alpha, method, steps, pilot, screeningRule, screen, standardize, seed };
}

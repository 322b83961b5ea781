import { suggest, TaulineError, type Runtime } from '@tauline/core';
import { mixture, spliced } from './composite';
import * as plain from './families';
import type { SeverityFamily } from './family';
import { scaledTweedie, tweedie } from './tweedie';

export const STANDARD_FAMILIES = [
  plain.burr,
  plain.exponential,
  plain.gamma,
  plain.generalizedPareto,
  plain.inverseGaussian,
  plain.lognormal,
  plain.pareto,
  plain.weibull,
];

/** The built-in families, then those that plugins add to the extension list `severity-families`. */
export function severityFamilies(runtime: Pick<Runtime, 'extensions'>): SeverityFamily[] {
  return [
    ...STANDARD_FAMILIES,
    tweedie,
    scaledTweedie,
    plain.normal,
    plain.scaledNormal,
    ...runtime.extensions<SeverityFamily>('severity-families').values(),
  ];
}

/** A family by name. `spliced-NAME` gives a body a generalised Pareto tail, and `NAME+NAME` is a mixture. */
export function findFamily(runtime: Pick<Runtime, 'extensions'>, name: string): SeverityFamily {
  const known = severityFamilies(runtime);
  const found = known.findLast((family) => family.name === name);
  if (found) return found;
  const part = (own: string): SeverityFamily => {
    const family = findFamily(runtime, own);
    if (family.scale !== 'none' && !family.support) return family;
    throw new TaulineError(
      'bad-option',
      `"${own}" cannot be part of "${name}": that needs a family of positive losses with a scale.`,
    );
  };
  if (name.includes('+')) return mixture(name.split('+').map(part));
  if (name.startsWith('spliced-')) return spliced(part(name.slice('spliced-'.length)));
  throw new TaulineError(
    'bad-option',
    `There is no severity family "${name}". ${suggest(
      name,
      known.map((family) => family.name),
    )}`,
  );
}

import { Random } from '@tauline/numeric';
import { generalizedPareto } from './families';
import type { Parameters, SeverityFamily, StartingSample } from './family';
import {
  drawSeverities,
  logCdf,
  logComplement,
  logDensity,
  logSum,
  logSurvival,
  rescaled,
  severityMean,
  severityQuantile,
} from './functions';
import { hillCutoff, startingSample } from './sample';

function scaleOf(family: SeverityFamily, p: Parameters): number {
  return family.scale === 'log-scale' ? Math.exp(p[0]) : p[0];
}

function startOf(family: SeverityFamily, sample: StartingSample): readonly number[] {
  return family.start?.(sample)[0] ?? family.parameters.map(() => 0.001);
}

/** A body up to `xr` times its scale, with probability `pn`, and a generalised Pareto tail that keeps the density continuous. */
export function spliced(body: SeverityFamily): SeverityFamily {
  const k = body.parameters.length;
  const join = (p: Parameters): { cut: number; logShare: number; tail: number[] } => {
    const cut = scaleOf(body, p) * p[k + 1];
    const logShare = Math.log(p[k + 2]) - logCdf(body, cut, p);
    return { cut, logShare, tail: [(1 - p[k + 2]) * Math.exp(-logShare - logDensity(body, cut, p)), p[k]] };
  };
  const upper = (x: number, p: Parameters): number => {
    const { cut, logShare, tail } = join(p);
    return x <= cut
      ? logComplement(logShare + logCdf(body, x, p))
      : Math.log1p(-p[k + 2]) + logSurvival(generalizedPareto, x - cut, tail);
  };
  return {
    name: `spliced-${body.name}`,
    description: `A ${body.name} body with a generalised Pareto tail.`,
    parameters: [
      ...body.parameters,
      { name: 'xi' },
      { name: 'xr', constant: true },
      { name: 'pn', upper: 1, constant: true },
    ],
    scale: body.scale,
    logDensity(x, p) {
      const { cut, logShare, tail } = join(p);
      return x <= cut
        ? logShare + logDensity(body, x, p)
        : Math.log1p(-p[k + 2]) + generalizedPareto.logDensity(x - cut, tail);
    },
    logSurvival: upper,
    logCdf: (x, p) => logComplement(upper(x, p)),
    quantile(level, p) {
      const { cut, logShare, tail } = join(p);
      if (level <= p[k + 2]) return severityQuantile(body, level * Math.exp(-logShare), p);
      return cut + severityQuantile(generalizedPareto, (level - p[k + 2]) / (1 - p[k + 2]), tail);
    },
    tailIndex: (p) => 1 / p[k],
    start(sample) {
      const own = startOf(body, sample);
      const hill = sample.values.length <= 2000 ? hillCutoff(sample.values, new Random(1)) : undefined;
      // A cutoff far from the body's share would leave the likelihood no good optimum.
      const cut =
        hill?.converged && Math.abs(hill.k / sample.values.length - 0.8) < 0.12 ? hill.ascending : sample.quantile(0.8);
      const xi = startOf(
        generalizedPareto,
        startingSample(sample.values.filter((x) => x >= cut).map((x) => x - cut)),
      )[1];
      const ratio = cut / scaleOf(body, own);
      return [0, -0.3, 0.3].map((shift) => [...rescaled(body, own, shift), xi, ratio, 0.8]);
    },
  };
}

/** Components with scales theta, rho2·theta and so on, so that regressors move them all together. */
export function mixture(components: readonly SeverityFamily[]): SeverityFamily {
  const shapes = components.map(({ parameters }, c) =>
    parameters.slice(1).map((each) => ({ ...each, name: `${each.name}${c + 1}` })),
  );
  const [first] = components;
  const parameters = [first.parameters[0], ...shapes[0]];
  const starts = components.map((family, c) => {
    // Within one family the later components are the smaller, which fixes their order.
    if (c > 0)
      parameters.push(
        { name: `p${c + 1}`, upper: 1 },
        { name: `rho${c + 1}`, upper: family === first ? 1 : Infinity },
        ...shapes[c],
      );
    return parameters.length - shapes[c].length;
  });
  const shareOf = (p: Parameters, c: number): number =>
    c > 0 ? p[starts[c] - 2] : starts.slice(1).reduce((left, at) => left - p[at - 2], 1);
  const own = (p: Parameters, c: number): number[] => {
    const scale = scaleOf(first, p) * (c > 0 ? p[starts[c] - 1] : 1);
    const values = [components[c].scale === 'log-scale' ? Math.log(scale) : scale];
    for (let j = 0; j < shapes[c].length; j++) values.push(p[starts[c] + j]);
    return values;
  };
  const mixed = (f: typeof logCdf) => (x: number, p: Parameters) =>
    components.reduce((sum, family, c) => logSum(sum, Math.log(shareOf(p, c)) + f(family, x, own(p, c))), -Infinity);
  return {
    name: components.map(({ name }) => name).join('+'),
    description: 'A finite mixture.',
    parameters,
    scale: first.scale,
    logDensity: mixed(logDensity),
    logCdf: mixed(logCdf),
    logSurvival: mixed(logSurvival),
    mean: (p) => components.reduce((sum, family, c) => sum + shareOf(p, c) * severityMean(family, own(p, c)), 0),
    tailIndex: (p) => Math.min(...components.map((family, c) => family.tailIndex?.(own(p, c)) ?? Infinity)),
    draw(out, p, random) {
      const picks = out.map(() => random.uniform());
      components.reduce((low, family, c) => {
        const places = [...picks.keys()].filter((i) => picks[i] >= low);
        const draws = new Float64Array(places.length);
        drawSeverities(family, draws, own(p, c), random);
        places.forEach((i, k) => (out[i] = draws[k]));
        return low + shareOf(p, c);
      }, 0);
    },
    // Each component starts on a stretch of the sorted values, the first on the highest; the stretches are cut in three ways.
    start: ({ values, weights }) =>
      [1, 0.4, 2.3].map((bend) => {
        const cut = (c: number): number => Math.round(values.length * (1 - c / components.length) ** bend);
        const fits = components.map((family, c) =>
          startOf(family, startingSample(values.slice(cut(c + 1), cut(c)), weights.slice(cut(c + 1), cut(c)))),
        );
        const ratio = (c: number): number =>
          Math.min(
            components[c] === first ? 0.95 : Infinity,
            scaleOf(components[c], fits[c]) / scaleOf(first, fits[0]),
          );
        return fits.flatMap((fit, c) =>
          c === 0 ? fit : [(cut(c) - cut(c + 1)) / values.length, ratio(c), ...fit.slice(1)],
        );
      }),
  };
}

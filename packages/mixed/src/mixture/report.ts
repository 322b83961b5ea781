import type { DenseMatrix, Statistics } from '@tauline/core';
import { column, fromColumns, gather, gram, mean, product, range, sum, transpose } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { varianceRows } from '../clustered/report';
import { latentLikelihood, pack } from '../latent/likelihood';
import { laplaceMoments, NO_KNOT } from '../latent/loss';
import type { Candidate, Choice } from './choose';
import { classCoefficients, reported, type Layout } from './layout';
import { mixtureOf } from './search';
import { likeliestClass } from './views';

/** What a fit reports of one level. */
export interface LevelReport {
  readonly statistics: Statistics;
  readonly tables: Record<'components' | 'locations' | 'variances' | 'candidates', object[]>;
  /** The mean coefficients, and those of each class, in the design's order. */
  readonly estimates: Float64Array;
  readonly classes: readonly Float64Array[];
  /** Each unit's expected departure from the mean of the varying coefficients. */
  readonly effects: Float64Array;
  readonly posteriors: DenseMatrix;
}

function criteriaOf({ loss, parts, value, parameters, aic, bic }: Candidate): Statistics {
  return {
    ...(!loss.check && loss.knot !== NO_KNOT && { huberConstant: loss.knot }),
    components: parts.masses.length,
    logLikelihood: value,
    parameters,
    aic,
    bic,
  };
}

/**
 * @param names of the coefficients that vary by class
 * @param errors the standard error of each figure in `reported`
 */
export function reportLevel(
  layout: Layout,
  names: readonly string[],
  { best, all }: Choice,
  errors?: readonly (number | null)[],
): LevelReport {
  const { parts, loss } = best;
  const { tau } = loss;
  const q = names.length;
  const model = mixtureOf(layout.data, parts.masses.length);
  const { posteriors } = latentLikelihood(model)(loss, pack(model, parts), 0);
  const figures = reported(layout, parts);
  const classes = classCoefficients(layout, parts);
  const departures = classes.map((own) => difference(own, figures).subarray(0, q));
  const centred = fromColumns(q, departures);
  const units = range(posteriors.cols);
  const entropies = Float64Array.from(
    units,
    (i) => -sum(column(posteriors, i).map((p) => (p > 0 ? p * Math.log(p) : 0))),
  );
  const figure = (j: number, name: string): Statistics => ({
    [name]: figures[j],
    ...(errors && { [`${name}Error`]: errors[j] }),
  });
  const massPlace = (c: number): number => layout.columns.length + c * (q + 1);
  const components = classes.map((_, c) => {
    const members = units.filter((i) => likeliestClass(posteriors, i) === c);
    const entropy = members.length > 0 ? mean(gather(entropies, members)) : null;
    return { tau, component: c + 1, ...figure(massPlace(c), 'mass'), units: members.length, entropy };
  });
  const locations = departures.flatMap((own, c) =>
    names.map((term, a) => ({
      tau,
      component: c + 1,
      term,
      ...figure(massPlace(c) + 1 + a, 'location'),
      centred: own[a],
    })),
  );
  return {
    statistics: {
      tau,
      ...criteriaOf(best),
      ...figure(figures.length - 1, 'scale'),
      ...(loss.check && { errorSd: parts.sigma * laplaceMoments(tau).sd }),
      entropy: mean(entropies),
      maxEntropy: Math.log(classes.length),
      iterations: best.iterations,
      converged: best.converged,
    },
    tables: {
      components,
      locations,
      variances: varianceRows(names, gram(transpose(centred), parts.masses)).map((row) => ({ tau, ...row })),
      candidates: all.length > 1 ? all.map((each) => ({ tau, asked: each.asked, ...criteriaOf(each) })) : [],
    },
    estimates: gather(figures, layout.places),
    classes: classes.map((own) => gather(own, layout.places)),
    effects: product(centred, posteriors).data,
    posteriors,
  };
}

import { Frame, type Statistics } from '@tauline/core';
import { labelled, numbersOf } from '@tauline/core/internal';
import { column, extent, mean, standardDeviation } from '@tauline/numeric';
import { argMin } from '@tauline/numeric/internal';
import { type Edf } from '@tauline/survival/internal';
import type { FamilyFit } from './fit-family';
import type { Losses } from './losses';
import { CRITERIA } from './options';

/** The family with the least value of each statistic. */
export function bestTable(statistics: readonly Statistics[]): Frame {
  const rows = CRITERIA.flatMap((criterion) => {
    const best = statistics[argMin(numbersOf(statistics, criterion))];
    return best ? { criterion, family: best.family } : [];
  });
  return Frame.from(rows);
}

/** The families' tables of each name, one under another. */
export function familyTables(fits: readonly FamilyFit[]): Record<string, Frame> {
  const parts = (name: string): Frame[] =>
    fits.flatMap(({ family, result: { tables } }) =>
      tables[name] ? labelled({ family: family.name }, tables[name]) : [],
    );
  const names = new Set(fits.flatMap(({ result }) => Object.keys(result.tables)));
  return Object.fromEntries([...names].map((name) => [name, Frame.concat(parts(name))]));
}

/** A row for each iteration of each family. A parameter's column is empty for the families that lack it. */
export function historyTable(fits: readonly FamilyFit[]): Frame {
  const rows = fits.flatMap(({ family, result, history }) =>
    history.map(({ estimates, ...figures }, iteration) => {
      const own = { family: family.name, iteration, ...figures };
      const nameOf = (term: string): string => (Object.hasOwn(own, term) ? `\`${term}\`` : term);
      return { ...own, ...Object.fromEntries(result.coefficients.map(({ term }, j) => [nameOf(term), estimates[j]])) };
    }),
  );
  return Frame.from(rows);
}

/** The regressors at which scales are reported, if that is not 0. */
export function centreTable({ design }: Losses, fits: readonly FamilyFit[]): Record<string, Frame> {
  const centres = fits.find((fit) => fit.centres)?.centres;
  return centres ? { centres: Frame.from({ term: design.names.slice(1), centre: centres.slice(1) }) } : {};
}

export function summaryTables(losses: Losses, fits: readonly FamilyFit[], edf: Edf | undefined): Record<string, Frame> {
  const { design, typical, lower, upper, seenAbove, seenUpTo } = losses;
  const count = (test: (i: number) => boolean): number => typical.reduce((sum, _, i) => sum + Number(test(i)), 0);
  const describe = (variable: string, values: Float64Array): Record<string, string | number> => {
    const [min, max] = extent(values);
    return { variable, min, max, mean: mean(values), sd: standardDeviation(values) };
  };
  const rows = {
    exact: count((i) => lower[i] === upper[i]),
    rightCensored: count((i) => upper[i] === Infinity),
    leftCensored: count((i) => lower[i] === -Infinity),
    intervalCensored: count((i) => lower[i] < upper[i] && Number.isFinite(upper[i] - lower[i])),
    leftTruncated: count((i) => seenAbove[i] > -Infinity),
    rightTruncated: count((i) => seenUpTo[i] < Infinity),
  };
  return {
    rows: Frame.from([rows]),
    variables: Frame.from([
      describe(design.schema.response ?? 'loss', typical),
      ...design.names.slice(1).map((name, j) => describe(name, column(design.x, j + 1))),
    ]),
    ...(fits.length > 0 && {
      starts: Frame.from(
        fits.flatMap(({ family, result, start }) =>
          result.coefficients.map(({ term }, j) => ({ family: family.name, term, start: start[j] })),
        ),
      ),
    }),
    ...(edf && { edf: Frame.from({ x: edf.x, cdf: edf.cdf, stdError: edf.stdError() }) }),
    ...(edf?.search && { turnbull: Frame.from([edf.search]) }),
  };
}

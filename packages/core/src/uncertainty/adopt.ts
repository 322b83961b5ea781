// What the runtime does with the uncertainty that a model returns: it checks it, and completes the coefficient table.
import { allFinite, sum, type DenseMatrix } from '@tauline/numeric';
import { diagonalOf } from '@tauline/numeric/internal';
import { TaulineError, type Warn } from '../errors';
import type { Coefficient } from '../model';
import { Estimates, isByLevel } from './estimates';
import type { DrawSummary } from './summarise-draws';
import type { ByLevel, Uncertainty } from './uncertainty';

function matricesOf(uncertainty: Uncertainty): DenseMatrix | ByLevel | undefined {
  if ('draws' in uncertainty) return uncertainty.draws;
  if ('roots' in uncertainty) return uncertainty.roots;
  return 'hessians' in uncertainty ? uncertainty.hessians : uncertainty.covariance;
}

function checkSizes(model: string, { levels, uncertainty }: Estimates): void {
  const refuse = (problem: string): never => {
    throw new TaulineError('bad-plugin', `The uncertainty that the model "${model}" returned ${problem}.`);
  };
  const matrices = matricesOf(uncertainty) ?? refuse('has neither "covariance" nor "draws"');
  const sizes = levels.map(({ terms }) => terms.length);
  const wanted = isByLevel(matrices) ? sizes : [sum(sizes)];
  const given = isByLevel(matrices) ? matrices : [matrices];
  if (given.length !== wanted.length) refuse(`must list ${wanted.length} matrices, one for each level`);
  given.forEach((matrix, k) => {
    if (matrix === null) return;
    const cols = 'covariance' in uncertainty ? wanted[k] : matrix.cols;
    if (matrix.rows === wanted[k] && matrix.cols === cols && matrix.data?.length === wanted[k] * cols) return;
    refuse(`needs a matrix { rows, cols, data } with a row for each of ${wanted[k]} estimates, not ${matrix.rows}`);
  });
}

/** The uncertainty without the covariances that cannot be one. */
function withoutBroken({ levels, uncertainty }: Estimates, warn: Warn): Uncertainty {
  if (!('covariance' in uncertainty)) return uncertainty;
  const isSound = (matrix: DenseMatrix | null): boolean =>
    !matrix || (allFinite(matrix.data) && diagonalOf(matrix).every((variance) => variance >= 0));
  const { covariance } = uncertainty;
  if ([covariance].flat().every(isSound)) return uncertainty;
  warn('no-inference', 'Some standard errors are missing: a variance came out negative or not finite.');
  const keep = (level: number): DenseMatrix | null =>
    isByLevel(covariance) && isSound(covariance[level]) ? covariance[level] : null;
  return { ...uncertainty, covariance: levels.map((_, level) => keep(level)) };
}

/** The coefficients with their errors, intervals and tests. What the model gave a row stays, and an error of its own stands alone. */
export function completeCoefficients(estimates: Estimates, confidence: number): Coefficient[] {
  const { coefficients, levels, uncertainty } = estimates;
  const positions = new Map(levels.map(({ tau }, level) => [tau, level]));
  const summaries: DrawSummary[][] = [];
  const seen = levels.map(() => 0);
  return coefficients.map((row) => {
    const level = positions.get(row.tau);
    if (row.estimate === null || level === undefined) return row;
    const parameter = uncertainty.parameters ? levels[level].terms.indexOf(row.term) : seen[level]++;
    if ('stdError' in row || ('lower' in row && !('pValue' in row))) return row;
    summaries[level] ??= estimates.summaries(level, confidence);
    // The summary follows the estimate, ahead of the model's own columns.
    const leading = Object.entries(row).slice(0, Object.keys(row).indexOf('estimate') + 1);
    return { ...Object.fromEntries(leading), ...summaries[level][parameter], ...row };
  });
}

export function adoptUncertainty(
  model: string,
  given: Estimates,
  confidence: number,
  warn: Warn,
): { coefficients: Coefficient[]; uncertainty: Uncertainty } {
  checkSizes(model, given);
  const uncertainty = withoutBroken(given, warn);
  return {
    coefficients: completeCoefficients(new Estimates(given.coefficients, uncertainty), confidence),
    uncertainty,
  };
}

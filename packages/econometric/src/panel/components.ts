// The variances of the error and of each random effect. All methods but Nerlove's equate quadratic forms to their
// exact expectations, so they hold for unbalanced panels too.
import {
  column,
  dot,
  fromColumns,
  gram,
  multiply,
  product,
  standardDeviation,
  sum,
  takeColumns,
  type DenseMatrix,
} from '@tauline/numeric';
import { columnsOf, qrRegression } from '@tauline/numeric/internal';
import { sumMatrix, type Grouping } from './groups';
import type { PanelOptions } from './options';
import { regress, residualWeights, type Panel, type Regression } from './regress';
import { fixedEffects, freeEffects, sweep } from './sweep';

/** The error's variance, then those of the panel's groupings. NaN where the data do not determine one. */
type Method = (panel: Panel, within: Regression) => number[];

/** Each equation lists its coefficients, then its right side. */
function solveEquations(equations: readonly number[][]): number[] {
  // The right sides are squares already, and could overflow if squared again.
  const unit = Math.max(...equations.map((row) => Math.abs(row[equations.length]))) || 1;
  const columns = equations[0].map((_, j) => equations.map((row) => row[j] / (j === equations.length ? unit : 1)));
  const { kept, estimates } = qrRegression(fromColumns(equations.length, columns));
  return Array.from(estimates, (value) => (kept.length === equations.length ? value * unit : NaN));
}

/** The regressors of a matrix that ends in the response, times `factor`. */
function rotated(matrix: DenseMatrix, factor: DenseMatrix): DenseMatrix {
  return factor.cols === 0
    ? takeColumns(matrix, [])
    : product({ ...matrix, cols: matrix.cols - 1, data: matrix.data.subarray(0, -matrix.rows) }, factor);
}

/** The sum of squares of the group means about `centre`, over all rows. */
function betweenSquares({ sizes }: Grouping, sums: Float64Array, centre = 0): number {
  return sum(sums.map((total, g) => sizes[g] * (total / sizes[g] - centre) ** 2));
}

const wansbeekKapteyn: Method = ({ columns, groupings, intercept }, within) => {
  const rows = columns[0].length;
  const error = within.squares / within.df;
  const centred = Number(intercept);
  const equations = groupings.map((own) => {
    const sums = sumMatrix(own, columns);
    const form = (totals: Float64Array): number => betweenSquares(own, totals, (centred * sum(totals)) / rows);
    const noise = own.sizes.length - centred + sum(columnsOf(rotated(sums, within.factor)).map(form));
    return [
      ...groupings.map(
        (other) => (other === own ? rows : own.sizes.length) - (centred * dot(other.sizes, other.sizes)) / rows,
      ),
      form(multiply(sums, residualWeights(within.estimates))) - noise * error,
    ];
  });
  return [error, ...solveEquations(equations)];
};

const fullerBattese: Method = (panel, within) => {
  const { columns, groupings, intercept } = panel;
  const error = within.squares / within.df;
  const variances = groupings.map((own) => {
    const others = fixedEffects(
      groupings.filter((other) => other !== own),
      intercept,
    );
    const swept = sweep(others, columns);
    const without = regress(panel, others, swept);
    const { data } = rotated(sumMatrix(own, columnsOf(swept.matrix)), without.factor);
    const share = columns[0].length - freeEffects(others) - dot(data, data);
    return without.df > within.df ? (without.squares - without.df * error) / share : NaN;
  });
  return [error, ...variances];
};

/** For Q an orthonormal basis of X, E[u'Au] = Σ σ²·(tr AS − 2 tr Q'ASQ + tr Q'AQ·Q'SQ) over S = I and each ZZ'. */
const wallaceHussain: Method = (panel) => {
  const { columns, groupings } = panel;
  const rows = columns[0].length;
  const pooled = regress(panel, []);
  const weights = residualWeights(pooled.estimates);
  const sums = groupings.map((own) => sumMatrix(own, columns));
  const basisSums = sums.map((each) => rotated(each, pooled.factor));
  const spreads = basisSums.map((each) => gram(each).data);
  const effects = fixedEffects(groupings, false);
  const { matrix } = sweep(effects, columns);
  const inside = rotated(matrix, pooled.factor);
  const residuals = multiply(matrix, weights);
  const insideForm = gram(inside).data;
  const first = [
    rows - freeEffects(effects) - dot(inside.data, inside.data),
    ...spreads.map((spread) => dot(insideForm, spread)),
    dot(residuals, residuals),
  ];
  const rest = groupings.map((own, a) => {
    const form = gram(
      basisSums[a],
      own.sizes.map((size) => 1 / size),
    ).data;
    const shares = groupings.map((other, b) => {
      let overlap = 0;
      columnsOf(basisSums[a]).forEach((mine, j) => {
        const theirs = column(basisSums[b], j);
        own.codes.forEach((g, i) => (overlap += (mine[g] / own.sizes[g]) * theirs[other.codes[i]]));
      });
      return (a === b ? rows : own.sizes.length) - 2 * overlap + dot(form, spreads[b]);
    });
    const trace = sum(columnsOf(basisSums[a]).map((totals) => betweenSquares(own, totals)));
    return [own.sizes.length - trace, ...shares, betweenSquares(own, multiply(sums[a], weights))];
  });
  return solveEquations([first, ...rest]);
};

const nerlove: Method = ({ columns }, { squares, values, estimates }) => [
  squares / columns[0].length,
  ...values.map((each) => standardDeviation(multiply(each, residualWeights(estimates))) ** 2),
];

export const VARIANCE_METHODS: Record<NonNullable<PanelOptions['varianceMethod']>, Method> = {
  'wansbeek-kapteyn': wansbeekKapteyn,
  'fuller-battese': fullerBattese,
  'wallace-hussain': wallaceHussain,
  nerlove,
};

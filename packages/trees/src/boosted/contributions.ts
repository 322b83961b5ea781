// The Shapley values of a booster's covariates (Lundberg et al. 2020).
//
// For one leaf of value v, let z_j be the share of the weight that follows its path at the splits on covariate j, and
// o_j be 1 if the row follows it at all of them. Then the leaf gives covariate j
//   v (o_j − z_j) ∫₀¹ Π_{i ≠ j} ((1 − t) z_i + t o_i) dt,
// and the integrand is a polynomial, which a Gauss rule integrates exactly.
import { range, sortOrder } from '@tauline/numeric';
import { gaussLegendre } from '@tauline/numeric/internal';
import { rawQuantiles } from './predict';
import type { BoostedState, BoostedTree } from './state';

/** The splits on one covariate along a leaf's path. */
interface Condition {
  readonly covariate: number;
  readonly share: number;
  readonly turns: readonly { readonly split: number; readonly isLeft: boolean }[];
}

type Rule = ReturnType<typeof gaussLegendre>;

/** The conditions of each leaf. */
function pathsOf({ covariate, left, right, leafWeights }: BoostedTree): Condition[][] {
  const weightOf = (node: number): number =>
    node < 0 ? leafWeights[-1 - node] : weightOf(left[node]) + weightOf(right[node]);
  const paths: Condition[][] = [];
  const visit = (split: number, path: Condition[]): void => {
    if (split < 0) return void (paths[-1 - split] = path);
    const earlier = path.find((condition) => condition.covariate === covariate[split]);
    const rest = path.filter((condition) => condition !== earlier);
    for (const child of [left[split], right[split]]) {
      const share = ((earlier?.share ?? 1) * weightOf(child)) / weightOf(split);
      const turns = [...(earlier?.turns ?? []), { split, isLeft: child === left[split] }];
      visit(child, [...rest, { covariate: covariate[split], share, turns }]);
    }
  };
  visit(left.length > 0 ? 0 : -1, []);
  return paths;
}

/** For each split, whether each row goes left. */
function turnsOf(tree: BoostedTree, columns: readonly Float64Array[]): Uint8Array[] {
  return Array.from(tree.covariate, (j, split) => {
    const levels = tree.leftLevels[split] && new Set(tree.leftLevels[split]);
    const goesLeft = (value: number): boolean => (levels ? levels.has(value) : value <= tree.threshold[split]);
    const turns = new Uint8Array(columns[j].length);
    columns[j].forEach(
      (value, i) => (turns[i] = Number.isNaN(value) ? tree.missingLeft[split] : Number(goesLeft(value))),
    );
    return turns;
  });
}

/** What each condition of a path gets of a leaf value of 1. `met` has a letter for each, "1" if the row meets it. */
function sharesOf(path: readonly Condition[], met: string, { nodes, weights }: Rule): Float64Array {
  const shares = new Float64Array(path.length);
  nodes.forEach((t, q) => {
    const factors = path.map(({ share }, j) => (1 - t) * share + t * Number(met[j]));
    const product = factors.reduce((a, b) => a * b, weights[q]);
    path.forEach(({ share }, j) => (shares[j] += ((Number(met[j]) - share) * product) / factors[j]));
  });
  return shares;
}

/** `result[k][j][i]` is what covariate j contributes to level k of row i. */
export function boostedContributions(
  state: BoostedState,
  columns: readonly Float64Array[],
  rowCount: number,
): Float64Array[][] {
  const { trees, tau, scale } = state;
  const result = tau.map(() => columns.map(() => new Float64Array(rowCount)));
  const rules: Rule[] = [];
  for (const tree of trees) {
    const goesLeft = turnsOf(tree, columns);
    pathsOf(tree).forEach((path, leaf) => {
      rules[path.length] ??= gaussLegendre(1 + (path.length >> 1));
      const known = new Map<string, Float64Array>();
      for (let i = 0; i < rowCount; i++) {
        let met = '';
        for (const { turns } of path)
          met += turns.every(({ split, isLeft }) => goesLeft[split][i] === +isLeft) ? '1' : '0';
        const shares = known.get(met) ?? sharesOf(path, met, rules[path.length]);
        known.set(met, shares);
        for (let k = 0; k < tau.length; k++) {
          const value = scale * tree.values[leaf * tau.length + k];
          for (let j = 0; j < path.length; j++) result[k][path[j].covariate][i] += value * shares[j];
        }
      }
    });
  }
  followSorting(state, rawQuantiles(state, columns, rowCount), result);
  return result;
}

/** Where sorting gives a level the sum of another, it gets that one's contributions too. */
function followSorting(
  { shifts }: BoostedState,
  raw: readonly Float64Array[],
  result: readonly Float64Array[][],
): void {
  for (let i = 0; i < raw[0].length; i++) {
    const first = sortOrder(raw.map((values) => values[i]));
    const sources = sortOrder(shifts.map((shift, k) => raw[first[k]][i] + shift)).map((k) => first[k]);
    if (sources.every((source, k) => source === k)) continue;
    for (const j of range(result[0].length)) {
      const moved = Array.from(sources, (source) => result[source][j][i]);
      moved.forEach((value, k) => (result[k][j][i] = value));
    }
  }
}

import { createRuntime } from '@tauline/core';
import { Random, range } from '@tauline/numeric';
import { resample } from '@tauline/resample';
import { trees } from '@tauline/trees';

export const tl = createRuntime().use(resample).use(trees);
export const tau = [0.05, 0.5, 0.95];

/** A table with an interaction, a growing spread, a factor, missing values that tell, and weights. */
export function rawRows(count, seed = 1) {
  const random = new Random(seed);
  return range(count).map(() => {
    const a = random.uniform();
    const b = random.uniform();
    const level = random.integer(6);
    const isHidden = random.uniform() < 0.1;
    const y = 3 * a - 2 * b * (level % 2) + Math.sin(9 * a) + 2 * isHidden + (0.2 + b) * random.normal();
    const group = random.uniform() < 0.05 ? null : `g${level}`;
    return { y, a, b: isHidden ? null : b, group, w: 0.2 + random.exponential() };
  });
}

export const formula = 'y ~ a + b + group';
export const reloaded = (fit) => tl.load(JSON.stringify(fit));
export const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
export const quantilesOf = (fit, rows, options) => fit.predict(rows, options).quantiles.map((own) => [...own]);

/** A row's value of a covariate that is a plain column, as the state describes it. */
export function valueOf({ expression, levels }, row) {
  const cell = row[expression];
  return levels ? (levels.includes(cell) ? levels.indexOf(cell) : NaN) : (cell ?? NaN);
}

/** Whether a row goes left at a split of either model's tree. */
export function goesLeft({ covariates }, tree, split, row) {
  const j = tree.covariate[split];
  let value = valueOf(covariates[j], row);
  if (tree.levelRanks?.[j]) value = tree.levelRanks[j][value] || NaN;
  if (Number.isNaN(value)) return tree.missingLeft[split] === 1;
  return tree.leftLevels?.[split]?.includes(value) ?? value <= tree.threshold[split];
}

export function leafOf(state, tree, row) {
  let node = tree.left.length > 0 ? 0 : -1;
  while (node >= 0) node = goesLeft(state, tree, node, row) ? tree.left[node] : tree.right[node];
  return -1 - node;
}

// A fit's prediction as a tree for each output, from what its model's `predictor` describes.
import type { BoostedPredictor, Fit, LinearPredictor } from '@tauline/core';
import { parseExpression } from '@tauline/core/internal';
import { range } from '@tauline/numeric';
import { greatest, least, sorted } from './arithmetic';
import { DesignTrees } from './design';
import { Translator, type ColumnKinds } from './translator';
import { all, among, any, apply, cases, finite, plus, times, total, treeOf, when, not, type Tree } from './tree';
import { categoriesOf, columnsOf, positionAmong, Untranslatable } from './values';

/** By the names that `predict` gives them. An output is missing in a row that `predict` cannot score. */
export type Outputs = Map<string, Tree>;

function named(tau: readonly number[], isScored: Tree, values: readonly Tree[]): Outputs {
  return new Map(values.map((value, k) => [`q${tau[k]}`, when(isScored, value)]));
}

function linearOutputs(predictor: LinearPredictor, translator: Translator): Outputs {
  const design = new DesignTrees(predictor.schema, translator);
  const planes = predictor.coefficients.map((each) => (each ? design.predictor(each) : treeOf(null)));
  return named(predictor.tau, design.isCoded, planes);
}

function boostedOutputs(predictor: BoostedPredictor, translator: Translator): Outputs {
  const { tau, covariates, trees, start, scale, shifts, range: limits } = predictor;
  const tests: Tree[] = [];
  const values = covariates.map(({ expression, levels, column = 0 }) => {
    const node = parseExpression(expression);
    const value = translator.translate(node);
    const isLacking = any(translator.gaps(node).map(([, test]) => test));
    const own = levels ? positionAmong(categoriesOf(value), levels) : columnsOf(value)[column];
    tests.push(any([isLacking, levels ? not(categoriesOf(value).missing) : finite(own)]));
    return own;
  });
  const leafValue = (tree: BoostedPredictor['trees'][number], node: number, level: number): Tree => {
    if (node < 0) return treeOf(tree.values[(-1 - node) * tau.length + level]);
    const value = values[tree.covariate[node]];
    const listed = tree.leftLevels[node];
    const goesLeft = listed ? among(value, listed) : apply('<=', value, tree.threshold[node]);
    const left = leafValue(tree, tree.left[node], level);
    const right = leafValue(tree, tree.right[node], level);
    // A test of a missing value fails, so the side of the missing values comes last.
    if (!tree.missingLeft[node]) return when(goesLeft, left, right);
    return when(listed?.length === 0 ? apply('>=', value, 0) : not(goesLeft), right, left);
  };
  const raw = range(tau.length).map((k) => {
    const leaves = trees.map((tree) => leafValue(tree, tree.covariate.length > 0 ? 0 : -1, k));
    return plus(start[k], times(scale, total(leaves)));
  });
  const shifted = sorted(sorted(raw).map((value, k) => plus(value, shifts[k])));
  const bounded = limits ? shifted.map((value) => greatest(limits[0], least(limits[1], value))) : shifted;
  return named(tau, all(tests), bounded);
}

function outputsOf(fit: Fit, kinds: ColumnKinds): Outputs {
  const model = fit.runtime.model(fit.model);
  if (!model.predictor) throw new Untranslatable('its prediction is neither a linear predictor nor boosted trees');
  const predictor = model.predictor(fit.state);
  if (!predictor) throw new Untranslatable('with these options its prediction is not a linear predictor');
  const translator = new Translator(kinds, predictor.schema.states);
  return 'trees' in predictor ? boostedOutputs(predictor, translator) : linearOutputs(predictor, translator);
}

/** The outputs of `predict` at its default options. */
export function predictionTrees(fit: Fit): Outputs {
  if (!fit.columnTypes) throw new Untranslatable('it was saved without the types of its columns, so fit it again');
  const kinds = new Map(fit.columnTypes.map(({ name, kind }) => [name, kind]));
  if (!fit.groups) return outputsOf(fit, kinds);
  const translator = new Translator(kinds, {});
  const keys = (fit.options.by as string[]).map((name) => categoriesOf(translator.translate({ type: 'name', name })));
  const groups = fit.groups.flatMap(({ levels, fit: own }) => {
    const test = all(keys.map((key, k) => key.matches(levels[k], false)));
    return own ? { test, outputs: outputsOf(own, kinds) } : [];
  });
  const group = cases(groups.map(({ test }, k) => [test, k]));
  const names = new Set(groups.flatMap(({ outputs }) => [...outputs.keys()]));
  const inGroups = (name: string): Tree =>
    cases(groups.map(({ outputs }, k) => [apply('=', group, k), outputs.get(name) ?? null]));
  return new Map([...names].map((name) => [name, inGroups(name)]));
}

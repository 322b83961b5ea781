// A fit's prediction as a tree for each output, from what its model's `predictor` describes.
import { TaulineError, type BoostedPredictor, type Fit, type LinearPredictor } from '@tauline/core';
import { label, parseExpression, responseScale } from '@tauline/core/internal';
import { range } from '@tauline/numeric';
import * as v from 'valibot';
import { greatest, least, sorted } from './arithmetic';
import { DesignTrees, type Requirement } from './design';
import { undone } from './response';
import { Translator, type ColumnKinds } from './translator';
import {
  all,
  among,
  any,
  apply,
  cases,
  finite,
  missing,
  plus,
  times,
  total,
  treeOf,
  when,
  not,
  type Tree,
} from './tree';
import { categoriesOf, columnsOf, positionAmong, Untranslatable } from './values';

/** The options of `predict` that exported code can follow. */
export const outputOptions = {
  scale: v.optional(v.picklist(['model', 'response']), 'model'),
  sort: v.optional(v.boolean(), false),
};

export interface OutputOptions {
  /** With `'response'`, a rising transformation in the formula, such as log(y), is undone. */
  readonly scale?: 'model' | 'response';
  /** Sort each row's quantiles, so that they do not cross. */
  readonly sort?: boolean;
}

export interface PredictionTrees {
  readonly tau: readonly number[];
  /** One for each level. It is missing in a row that `predict` cannot score. */
  readonly quantiles: readonly Tree[];
  /** What tells why a row has none. */
  readonly requirements: readonly Requirement[];
}

/** The quantiles are those of a row that meets the requirements, and there is none at a level without a fit. */
interface Unguarded extends Omit<PredictionTrees, 'quantiles'> {
  readonly quantiles: readonly (Tree | undefined)[];
}

function linearOutputs({ schema, tau, coefficients }: LinearPredictor, translator: Translator): Unguarded {
  const design = new DesignTrees(schema, translator);
  const quantiles = coefficients.map((each) => (each ? design.predictor(each) : undefined));
  return { tau, quantiles, requirements: design.requirements };
}

function boostedOutputs(predictor: BoostedPredictor, translator: Translator): Unguarded {
  const { tau, covariates, trees, start, scale, shifts, range: limits } = predictor;
  const requirements: Requirement[] = [];
  const values = covariates.map(({ expression, levels, column = 0 }) => {
    const node = parseExpression(expression);
    const value = translator.translate(node);
    const isLacking = any(translator.gaps(node).map(([, test]) => test));
    const own = levels ? positionAmong(categoriesOf(value), levels) : columnsOf(value)[column];
    const test = any([isLacking, levels ? not(categoriesOf(value).missing) : finite(own)]);
    requirements.push({ label: label(node), test });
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
  return { tau, quantiles: bounded, requirements };
}

/** Levels without a fit keep their places. */
function ascending(quantiles: Unguarded['quantiles']): Unguarded['quantiles'] {
  const ordered = sorted(quantiles.filter((value) => value !== undefined));
  return quantiles.map((value) => value && ordered.shift());
}

function treesOfOne(fit: Fit, kinds: ColumnKinds, { scale, sort }: OutputOptions): PredictionTrees {
  const model = fit.runtime.model(fit.model);
  if (!model.predictor) throw new Untranslatable('its prediction is neither a linear predictor nor boosted trees');
  const predictor = model.predictor(fit.state);
  if (!predictor) throw new Untranslatable('with these options its prediction is not a linear predictor');
  const translator = new Translator(kinds, predictor.schema.states);
  const raw = 'trees' in predictor ? boostedOutputs(predictor, translator) : linearOutputs(predictor, translator);
  const { steps = [] } = scale === 'response' ? responseScale(fit) : {};
  const isScored = all(raw.requirements.map(({ test }) => test));
  const quantiles = (sort ? ascending(raw.quantiles) : raw.quantiles).map((value) =>
    value ? when(isScored, undone(value, steps)) : treeOf(null),
  );
  return { ...raw, quantiles };
}

function treesOfGroups(fit: Fit, kinds: ColumnKinds, options: OutputOptions): PredictionTrees {
  const by = fit.options.by as string[];
  const translator = new Translator(kinds, {});
  const keys = by.map((name) => categoriesOf(translator.translate({ type: 'name', name })));
  const groups = (fit.groups ?? []).flatMap(({ levels, fit: own }) => {
    const test = all(keys.map((key, k) => key.matches(levels[k], false)));
    return own ? { test, ...treesOfOne(own, kinds, options) } : [];
  });
  const group = cases(groups.map(({ test }, k) => [test, k]));
  const tau = [...new Set(groups.flatMap((each) => each.tau))].sort((a, b) => a - b);
  const inGroups = (level: number): Tree =>
    cases(groups.map((each, k) => [apply('=', group, k), each.quantiles[each.tau.indexOf(level)] ?? null]));
  const requirements = groups.flatMap((each, k) =>
    each.requirements.map((own) => ({ ...own, test: any([apply('<>', group, k), own.test]) })),
  );
  const ofGroup = { label: by.join(', '), test: not(missing(group)) };
  return { tau, quantiles: tau.map(inGroups), requirements: [ofGroup, ...requirements] };
}

/**
 * The quantiles that `predict` gives.
 * @param language what they are to be written in, for a refusal
 */
export function predictionTrees(fit: Fit, options: OutputOptions, language: string): PredictionTrees {
  try {
    if (!fit.columnTypes) throw new Untranslatable('it was saved without the types of its columns, so fit it again');
    const kinds = new Map(fit.columnTypes.map(({ name, kind }) => [name, kind]));
    return (fit.groups ? treesOfGroups : treesOfOne)(fit, kinds, options);
  } catch (error) {
    if (!(error instanceof Untranslatable)) throw error;
    throw new TaulineError(
      'not-exportable',
      `This fit of the model "${fit.model}" cannot be written as ${language}: ${error.message}. Score the rows with "predict".`,
    );
  }
}

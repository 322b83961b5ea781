import { refuseOption, type Design, type Runtime } from '@tauline/core';
import { columnsNamed, positiveSpread } from '@tauline/inference/internal';
import { Cholesky, fromColumns, Random, range } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import { PIVOT_FACTOR, pivotalLassos, pivotQuantile } from '../engine/pivot';
import type { Scaled } from '../engine/sample';
import { CONCAVITY } from '../engine/shapes';
import { FORMS, PATH_OPTIONS, type Form, type Options, type PathOptions, type Spec, type Variant } from './options';

/** The knot M of Berhu, as in Huber's loss. */
const BERHU_KNOT = 1.345;

function checkCombination(options: Options, form: Form, levels: number): void {
  const { penalty, method } = options;
  const net = form.alpha !== undefined && penalty !== 'ridge';
  const applies = {
    alpha: net && !options.ridge,
    ridge: net,
    concavity: form.fold !== undefined || form.on === 'berhu',
    steps: form.fold !== undefined,
    bound: form.on === 'column' && !form.fold && (form.alpha === undefined || options.ridge !== undefined),
    structure: penalty === 'structured-net',
    berhuScale: form.on === 'berhu',
    groups: form.on === 'group',
    responses: form.on === 'levels',
  };
  for (const [name, allowed] of Object.entries(applies)) {
    if (allowed || options[name as keyof Options] === undefined) continue;
    const hint = net ? ' A net takes "alpha" or "ridge", and "bound" only with "ridge".' : '';
    refuseOption(name, `does not apply to the penalty "${penalty}".${hint}`);
  }
  if (options.responses && options.screen)
    refuseOption('screen', 'looks at one response, so it does not go with "responses"');
  if (options.bandwidth && options.smoothing === 'none') refuseOption('bandwidth', 'needs "smoothing"');
  if (options.bound !== undefined && options.lambda !== 'cv')
    refuseOption('bound', 'takes the place of "lambda". Give one, not both');
  if (options.composite && form.on === 'levels')
    refuseOption('composite', 'gives one set of slopes, so "across-levels" does not apply');
  if (options.levelFactors && (options.composite || form.on === 'levels'))
    refuseOption('levelFactors', 'does not apply to a joint fit, which has one λ. Use "levelWeights"');
  for (const name of ['levelFactors', 'levelWeights'] as const)
    if (options[name] && options[name].length !== levels)
      refuseOption(name, `needs ${levels} values, one for each level in ascending order`);
  if (method === 'least-squares-approximation') {
    if (
      form.on !== 'column' ||
      options.composite ||
      options.structure ||
      options.bound !== undefined ||
      options.smoothing !== 'none'
    )
      refuseOption(
        'method',
        `is "${method}", which takes only a penalty on single columns, without "composite", "bound" or "smoothing".`,
      );
  } else if (method !== 'lla' && (!form.fold || form.on !== 'column'))
    refuseOption('method', `is "${method}", which needs the penalty "scad" or "mcp".`);
  const least = form.fold ? CONCAVITY[form.fold][1] : 0;
  if (options.concavity?.some((value) => value <= least))
    refuseOption('concavity', `must be above ${least} for "${penalty}"`);
  if (
    options.lambda === 'pivotal' &&
    (form.on !== 'column' || form.adaptive || form.alpha !== undefined || options.composite)
  )
    refuseOption(
      'lambda',
      'can be "pivotal" only for "lasso", "scad" and "mcp" at separate levels. Use "cv" or "bic".',
    );
}

function checkStructure({ structure, smoothing }: Options, slopes: number): void {
  if (structure?.length !== slopes || structure.some((row) => row.length !== slopes))
    refuseOption('structure', `must be a ${slopes} by ${slopes} matrix for the structured net`);
  const symmetric = structure.every((row, j) =>
    row.every((value, l) => Math.abs(value - structure[l][j]) <= 1e-10 * structure[j][j]),
  );
  if (!symmetric || new Cholesky(fromColumns(slopes, structure)).rank < slopes)
    refuseOption('structure', 'must be symmetric and positive definite');
  if (smoothing !== 'none') refuseOption('smoothing', 'does not apply to the structured net. Leave it out');
}

function groupsOf({ schema }: Design, named: readonly (readonly string[])[] = []): number[][] {
  const groups = named.map((names) => names.flatMap((name) => columnsNamed(schema, name, 'groups')));
  const taken = new Set<number>();
  for (const j of groups.flat()) {
    if (taken.has(j)) refuseOption('groups', `has "${schema.names[j]}" twice`);
    taken.add(j);
  }
  const rest = schema.terms.map(({ start, count }) => [...sequence(count, start)].filter((j) => !taken.has(j)));
  return [...groups, ...rest];
}

/** The multiplier of λ for each column of the design. */
function factorsOf({ schema }: Design, scaled: Scaled, { penaltyFactors = {}, lambda }: Options): Float64Array {
  const factors = new Float64Array(scaled.cols).fill(1, scaled.first);
  for (const [name, factor] of Object.entries(penaltyFactors))
    for (const j of columnsNamed(schema, name, 'penaltyFactors')) factors[j] = factor;
  return lambda === 'pivotal' ? factors.map((factor, j) => factor * (scaled.size[j] || 1)) : factors;
}

/** By default max(0.05, (log p/n)^¼/2), as in Tan, Wang and Zhou (2022). */
function bandwidthOf(
  runtime: Runtime,
  scaled: Scaled,
  { smoothing, bandwidth }: Options,
  seed: number,
): number | undefined {
  if (smoothing === 'none') return undefined;
  const usual = Math.max(0.05, 0.5 * (Math.log(scaled.cols - scaled.first) / scaled.rows) ** 0.25);
  if (bandwidth !== 'scaled') return bandwidth ?? usual;
  const lambda = PIVOT_FACTOR * pivotQuantile(scaled, [0.5], new Random(seed));
  const [{ residuals }] = pivotalLassos(runtime, scaled, [0.5], lambda);
  return usual * (positiveSpread(residuals) || 1);
}

function variantsOf(options: Options, form: Form): Variant[] {
  if (options.ridge) return options.ridge.map((ridge) => ({ ridge }));
  if (form.alpha !== undefined) return (options.alpha ?? [form.alpha]).map((alpha) => ({ alpha }));
  if (!form.fold && form.on !== 'berhu') return [{}];
  const usual = form.fold ? CONCAVITY[form.fold][0] : BERHU_KNOT;
  return (options.concavity ?? [usual]).map((concavity) => ({ concavity }));
}

/** Checks the options against each other and the design, and lists the paths to trace. */
export function plan(
  runtime: Runtime,
  design: Design,
  scaled: Scaled,
  options: Options,
  seed: number,
): { specs: Spec[]; variants: Variant[] } {
  const { penalty, composite, levelWeights, levelFactors, responses = [] } = options;
  const form: Form = FORMS[penalty];
  const tau = options.tau ?? (composite ? range(9).map((k) => (k + 1) / 10) : [0.5]);
  checkCombination(options, form, tau.length);
  if (composite && !scaled.first)
    refuseOption('composite', 'needs the intercept, which is all that tells its levels apart');
  if (penalty === 'structured-net') checkStructure(options, scaled.cols - scaled.first);
  const factors = factorsOf(design, scaled, options);
  const common = {
    ...(Object.fromEntries(PATH_OPTIONS.map((name) => [name, options[name]])) as PathOptions),
    seed,
    gamma: options.adaptivePower,
    bandwidth: bandwidthOf(runtime, scaled, options, seed),
    groups: form.on === 'group' ? groupsOf(design, options.groups) : [],
  };
  const variants = variantsOf(options, form);
  if (composite || form.on === 'levels') {
    const byResponse = (list: readonly number[]): number[] => [list, ...responses.map(() => list)].flat();
    const spec = { ...common, tau: byResponse(tau), factors, levelWeights: levelWeights && byResponse(levelWeights) };
    return { specs: [spec], variants };
  }
  const factorsAt = (k: number): Float64Array => factors.map((factor) => factor * (levelFactors?.[k] ?? 1));
  return { specs: tau.map((level, k) => ({ ...common, tau: [level], factors: factorsAt(k) })), variants };
}

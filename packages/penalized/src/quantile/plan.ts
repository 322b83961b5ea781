import type { Design, Runtime } from '@tauline/core';
import { Cholesky, fromColumns, range } from '@tauline/numeric';
import { robustScale } from '../engine/inference';
import { type Scaled } from '../engine/sample';
import { CONCAVITY } from '../engine/shapes';
import { columnsNamed, refuse } from '../shared';
import { FORMS, type Form, type Options, type Spec, type Variant } from './options';
import { pivotalLasso } from './pilot';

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
    refuse(`The option "${name}" does not apply to the penalty "${penalty}".${hint}`);
  }
  if (options.responses && options.screen)
    refuse('The option "screen" looks at one response, so it does not go with "responses".');
  if (options.bandwidth && options.smoothing === 'none') refuse('The option "bandwidth" needs "smoothing".');
  if (options.bound !== undefined && options.lambda !== 'cv') refuse('Give "bound" or "lambda", not both.');
  if (options.composite && form.on === 'levels')
    refuse('A composite fit has one set of slopes, so "across-levels" does not apply.');
  if (options.levelFactors && (options.composite || form.on === 'levels'))
    refuse('A joint fit has one λ. Use "levelWeights" in place of "levelFactors".');
  for (const name of ['levelFactors', 'levelWeights'] as const)
    if (options[name] && options[name].length !== levels)
      refuse(`The option "${name}" needs ${levels} values, one for each level in ascending order.`);
  if (method === 'least-squares-approximation') {
    if (
      form.on !== 'column' ||
      options.composite ||
      options.structure ||
      options.bound !== undefined ||
      options.smoothing !== 'none'
    )
      refuse(
        `The method "${method}" takes only a penalty on single columns, without "composite", "bound" or "smoothing".`,
      );
  } else if (method !== 'lla' && (!form.fold || form.on !== 'column'))
    refuse(`The method "${method}" needs the penalty "scad" or "mcp".`);
  const least = form.fold ? CONCAVITY[form.fold][1] : 0;
  if (options.concavity?.some((value) => value <= least))
    refuse(`The option "concavity" must be above ${least} for "${penalty}".`);
  if (
    options.lambda === 'pivotal' &&
    (form.on !== 'column' || form.adaptive || form.alpha !== undefined || options.composite)
  )
    refuse('The pivotal λ is for "lasso", "scad" and "mcp" at separate levels. Use "cv" or "bic".');
}

function checkStructure({ structure, smoothing }: Options, slopes: number): void {
  if (structure?.length !== slopes || structure.some((row) => row.length !== slopes))
    refuse(`The structured net needs "structure", a ${slopes} by ${slopes} matrix.`);
  const symmetric = structure.every((row, j) =>
    row.every((value, l) => Math.abs(value - structure[l][j]) <= 1e-10 * structure[j][j]),
  );
  if (!symmetric || new Cholesky(fromColumns(slopes, structure)).rank < slopes)
    refuse('The option "structure" must be symmetric and positive definite.');
  if (smoothing !== 'none') refuse('The structured net has no smoothed form. Leave out "smoothing".');
}

function groupsOf({ schema }: Design, named: readonly (readonly string[])[] = []): number[][] {
  const groups = named.map((names) => names.flatMap((name) => columnsNamed(schema, name, 'groups')));
  const taken = new Set<number>();
  for (const j of groups.flat()) {
    if (taken.has(j)) refuse(`The option "groups" has "${schema.names[j]}" twice.`);
    taken.add(j);
  }
  const rest = schema.terms.map(({ start, count }) =>
    range(count)
      .map((k) => start + k)
      .filter((j) => !taken.has(j)),
  );
  return [...groups, ...rest];
}

/** Checks the options against each other and the design, and lists the paths to trace. */
export function plan(
  runtime: Runtime,
  design: Design,
  scaled: Scaled,
  options: Options,
  seed: number,
): { specs: Spec[]; variants: Variant[] } {
  const form: Form = FORMS[options.penalty];
  const tau = options.tau ?? (options.composite ? range(9).map((k) => (k + 1) / 10) : [0.5]);
  checkCombination(options, form, tau.length);
  if (options.composite && !scaled.first)
    refuse('A composite fit needs the intercept, which is all that tells its levels apart.');
  if (options.penalty === 'structured-net') checkStructure(options, scaled.cols - scaled.first);
  const factors = new Float64Array(scaled.cols).fill(1, scaled.first);
  for (const [name, factor] of Object.entries(options.penaltyFactors ?? {}))
    for (const j of columnsNamed(design.schema, name, 'penaltyFactors')) factors[j] = factor;
  if (options.lambda === 'pivotal') factors.forEach((_, j) => (factors[j] *= scaled.size[j] || 1));

  const usual = Math.max(0.05, 0.5 * (Math.log(scaled.cols - scaled.first) / scaled.rows) ** 0.25);
  const bandwidth =
    options.bandwidth === 'scaled'
      ? usual * (robustScale(pivotalLasso(runtime, scaled, 0.5, seed).residuals) || 1)
      : (options.bandwidth ?? usual);
  const {
    penalty,
    norm,
    gamma,
    pilot,
    method,
    steps,
    composite,
    smoothing,
    standardize,
    screen,
    bound,
    structure,
    berhuScale,
    tolerance,
    maxIterations,
  } = options;
  const common = {
    ...{
      penalty,
      norm,
      gamma,
      pilot,
      method,
      steps,
      composite,
      smoothing,
      standardize,
      screen,
      bound,
      structure,
      berhuScale,
      tolerance,
      maxIterations,
    },
    bandwidth: smoothing === 'none' ? undefined : bandwidth,
    groups: form.on === 'group' ? groupsOf(design, options.groups) : [],
    seed,
  };
  const repeated = (list: readonly number[]): number[] => [list, ...(options.responses ?? []).map(() => list)].flat();
  const specs =
    composite || form.on === 'levels'
      ? [
          {
            ...common,
            tau: repeated(tau),
            factors,
            levelWeights: options.levelWeights && repeated(options.levelWeights),
          },
        ]
      : tau.map((level, k) => ({
          ...common,
          tau: [level],
          factors: factors.map((factor) => factor * (options.levelFactors?.[k] ?? 1)),
        }));
  let variants: Variant[] = [{}];
  if (options.ridge) variants = options.ridge.map((ridge) => ({ ridge }));
  else if (form.alpha !== undefined) variants = (options.alpha ?? [form.alpha]).map((alpha) => ({ alpha }));
  else if (form.fold || form.on === 'berhu')
    variants = (options.concavity ?? [form.fold ? CONCAVITY[form.fold][0] : 1.345]).map((concavity) => ({ concavity }));
  return { specs, variants };
}

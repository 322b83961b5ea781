import { Frame, parseLinearRelations, refuseOption } from '@tauline/core';
import type { Context, LinearRelation, Solution, Warn } from '@tauline/core';
import { bindingOf, LevelWarnings, listRelations, requireFeasible } from '@tauline/inference/internal';
import type { LinearOptions } from './options';

export function readRestrictions(options: LinearOptions, names: readonly string[], context: Context): LinearRelation[] {
  const { restrict, process, scheme, inference, test, testMethod, estimate } = options;
  if (restrict === undefined) return [];
  const hasOwnFits = testMethod?.some((method) => method !== 'wald' && method !== 'equal-slopes');
  if (process || hasOwnFits || scheme === 'heqf' || (inference === 'none' && (test ?? testMethod ?? estimate)))
    refuseOption('restrict', 'cannot go with "process", "heqf", or tests other than those from its bootstrap');
  const relations = parseLinearRelations(restrict, names);
  requireFeasible(relations, context.runtime);
  return relations;
}

/** The inequalities that bind at each level, with a warning, and the table of them all. */
export function reportRestrictions(
  relations: readonly LinearRelation[],
  solutions: readonly Solution[],
  rows: number,
  warn: Warn,
): { binding: LinearRelation[][]; table: Frame } {
  const binding = solutions.map((solution) => bindingOf(relations, solution, rows));
  const warnings = new LevelWarnings();
  const table = solutions.flatMap(({ tau = NaN }, k) => {
    const message = `The fit lies on ${listRelations(binding[k])} at %. Those coefficients get no standard error, and other errors are rough.`;
    if (binding[k].length > 0) warnings.add('on-boundary', message, tau);
    return relations.map((each) => ({
      tau,
      restriction: each.text,
      binding: each.equality || binding[k].includes(each),
    }));
  });
  warnings.flush(warn);
  return { binding, table: Frame.from(table) };
}

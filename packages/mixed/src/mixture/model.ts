import { coefficientChart, defineModel, described, oneOrMany, option, refuseOption, TaulineError } from '@tauline/core';
import { values } from '@tauline/core';
import type { OptionValues, RunContext } from '@tauline/core';
import { choice, columnName, optional, tablesOver } from '@tauline/core/internal';
import * as v from 'valibot';
import { warnOfBias } from '../clustered/checks';
import { randomEffects } from '../clustered/options';
import { readClustered } from '../clustered/read';
import { huberLoss, laplaceLoss, NO_KNOT, type Loss } from '../latent/loss';
import { LEAST_SIGMA } from '../latent/maximiser';
import { estimateRows, predictClustered } from '../predict';
import { formerNames, maxIterations, toolsOf, warnUnconverged } from '../shared';
import { growMixtures, type Candidate, type Choice } from './choose';
import { bootstrapMixture, likelihoodInference, withCurvature, type MixtureInference } from './inference';
import { layOut, type Layout } from './layout';
import { reportLevel } from './report';
import type { Search } from './search';
import { mixtureViews, type MixtureState } from './views';

const HUBER_CONSTANT = 1.345;
const PROFILE = [0.01, 0.1, 0.3, 0.7, HUBER_CONSTANT, 2.5, 100];
/** A later candidate wins only if its criterion is lower by more than this. */
const LEAST_GAIN = 1e-6;
/** Beyond this many rows, the linear programmes of EM are too slow for a default. */
const MOST_EM_ROWS = 2000;
/** The measured time of one start for each row. A bootstrap draw takes about four times as long. */
const ROW_SECONDS = 5e-6;
const STARTS = { em: 40, newton: 3 };

const schemas = {
  formula: described(
    v.string(),
    'The model, such as "y ~ x + (1 | id)". Without a random term, every row has a class and every coefficient varies.',
    'formula',
  ),
  tau: option.tau,
  weights: option.weights,
  cluster: columnName().help('A column of units. It stands for the term (1 | column).'),
  loss: choice(['check', 'huber', 'squared'], 'check').help('The loss: for quantiles, M-quantiles or expectiles.'),
  huberConstant: optional(v.union([v.literal('profile'), oneOrMany(values.positive)])).help(
    'Where the Huber loss turns linear, in units of the scale (1.345). A list is searched, as is a grid by "profile".',
  ),
  components: optional(oneOrMany(values.whole(1, 30)), [1, 2, 3, 4, 5, 6]).help(
    'The number of classes, or a list to choose from.',
  ),
  criterion: choice(['aic', 'bic'], 'aic').help('What chooses the number of classes.'),
  method: choice(['em', 'newton']).help(
    'EM, which ends at an exact maximum, or Newton steps on a slightly rounded loss. By default EM up to 2,000 rows.',
  ),
  starts: optional(values.whole(1, 10_000)).help(
    'The number of starts: by default 40 for EM and 3 for Newton. The first is at Gauss-Hermite nodes, and the others are random.',
  ),
  inference: choice(['sandwich', 'oakes', 'bootstrap', 'none']).help(
    'How standard errors are found: by the bootstrap for the check loss under EM, and otherwise by the sandwich.',
  ),
  replicates: option.replicates,
  level: option.level,
  maxIterations,
};
type Options = OptionValues<typeof schemas> & Search & { readonly starts: number };

function lossesAt(tau: number, { loss, huberConstant = [HUBER_CONSTANT] }: Options): Loss[] {
  if (loss === 'check') return [laplaceLoss(tau)];
  if (loss === 'squared') return [huberLoss(tau, NO_KNOT)];
  return (huberConstant === 'profile' ? PROFILE : huberConstant).map((knot) => huberLoss(tau, knot));
}

async function chooseMixture(layout: Layout, tau: number, options: Options, context: RunContext): Promise<Choice> {
  const { components, criterion } = options;
  const tools = toolsOf(context);
  const all: Candidate[] = [];
  for (const loss of lossesAt(tau, options))
    all.push(...(await growMixtures(layout, loss, options, tools, context.progress)));
  const best = all.reduce((held, each) => (each[criterion] < held[criterion] - LEAST_GAIN ? each : held));
  const left = best.parts.masses.length;
  if (!best.converged) warnUnconverged(context.warn, tau, best.iterations, best.lastChange);
  if (left < best.asked)
    context.warn(
      'empty-component',
      `At ${tau} the fit keeps ${left} of ${best.asked} classes: the others emptied or merged. Ask for fewer "components".`,
    );
  if (components.length > 1 && left === Math.max(...components))
    context.warn('on-boundary', `At ${tau} the largest number of classes on offer was chosen. Try more "components".`);
  if (best.parts.sigma < 2 * LEAST_SIGMA * layout.data.scale)
    context.warn(
      'on-boundary',
      `At ${tau} the scale fell to its floor: the classes fit their rows exactly. Ask for fewer "components".`,
    );
  return { best, all };
}

export const mixtureModel = defineModel({
  name: 'mixture',
  description:
    'Finite mixtures of quantile, M-quantile or expectile regressions, which also sort the units into classes.',
  capabilities: ['quantiles'],
  options: schemas,
  predictOptions: { randomEffects },
  mainOptions: ['components', 'loss', 'criterion', 'starts'],
  conditions: { replicates: { inference: ['bootstrap'] }, level: { inference: ['sandwich', 'oakes', 'bootstrap'] } },
  formerNames,

  async fit(data, given, context) {
    const read = readClustered(data, given, context);
    const { design, terms } = read;
    const { tau, loss, method = design.rowsUsed > MOST_EM_ROWS ? 'newton' : 'em' } = given;
    const isCornered = loss === 'check' && method === 'em';
    const { starts = STARTS[method], inference = isCornered ? 'bootstrap' : 'sandwich' } = given;
    const options = { ...given, method, starts };
    if (isCornered && (inference === 'sandwich' || inference === 'oakes'))
      throw new TaulineError(
        'bad-option',
        `The check loss has no curvature for "${inference}". Use the bootstrap, the method "newton", or the loss "huber".`,
      );
    if (loss !== 'huber' && options.huberConstant) refuseOption('huberConstant', 'needs "loss" to be "huber"');
    const layout = layOut(read, context.warn);

    const classes = Math.max(...options.components);
    const fits = classes * (starts + classes) + (inference === 'bootstrap' ? 4 * options.replicates : 0);
    const seconds = ROW_SECONDS * design.rowsUsed * tau.length * fits;
    context.expectSeconds(seconds, 'Fewer "components" or "starts" are quicker, and "newton" is the quicker method.');
    const choices: Choice[] = [];
    for (const level of tau) {
      // With a bootstrap the searches take every other stream, so that a seed gives the same fit in every release.
      if (inference === 'bootstrap' && choices.length > 0) context.random();
      choices.push(await chooseMixture(layout, level, options, context));
    }
    const levels = choices.map(({ best }) => ({ loss: best.loss, parts: best.parts }));
    let inferred: MixtureInference | undefined;
    if (inference === 'bootstrap')
      inferred = await bootstrapMixture(
        { layout, levels, search: { method, maxIterations: options.maxIterations } },
        options.replicates,
        context,
      );
    else if (inference !== 'none') {
      const curved = await Promise.all(levels.map((level) => withCurvature(layout, level, toolsOf(context))));
      inferred = likelihoodInference(layout, curved, inference, context.warn);
    }

    if (inferred) warnOfBias(read.sample, tau, 'The model "mixed" allows for the bias.', context.warn);

    const names = terms[0]?.names ?? design.names;
    const reports = choices.map((choice, k) => reportLevel(layout, names, choice, inferred?.errors[k]));
    const state: MixtureState = {
      schema: design.schema,
      tau,
      terms,
      estimates: reports.map(({ estimates }) => estimates),
      effects: reports.map(({ effects }) => terms.map(() => effects)),
      classes: reports.map(({ classes }) => classes),
      posteriors: reports.map(({ posteriors }) => posteriors),
      histories: choices.map(({ best }) => best.history),
      units: terms[0]?.levels ?? read.order.map((i) => String(design.rows[i] + 1)),
    };
    return {
      coefficients: estimateRows(state),
      statistics: reports.map(({ statistics }) => ({ ...statistics, method, starts })),
      tables: tablesOver(reports.map(({ tables }) => tables)),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
      uncertainty: inferred?.uncertainty,
      settled: { inference },
    };
  },

  predict: (state: MixtureState, data, options, context) => predictClustered(state, data, options, context),

  views(fit, data, context) {
    const { charts, rowTables } = mixtureViews(fit.state, data, context);
    return { charts: { ...charts, coefficients: () => coefficientChart(fit.coefficients) }, rowTables };
  },
});

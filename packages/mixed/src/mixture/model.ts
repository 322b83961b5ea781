import {
  coefficientChart,
  coefficientRows,
  counted,
  defineModel,
  described,
  oneOrMany,
  option,
  TaulineError,
  values,
} from '@tauline/core';
import type { OptionValues, RunContext } from '@tauline/core';
import { column, fromColumns, gather, gram, mean, product, range, sum, transpose } from '@tauline/numeric';
import { collectDraws, summariseDraws } from '@tauline/resample';
import * as v from 'valibot';
import { randomEffects } from '../clustered/options';
import { predictClustered, readClustered } from '../clustered/read';
import { tablesOf, varianceRows } from '../clustered/report';
import { LEAST_SIGMA } from '../latent/climber';
import { latentLikelihood, pack } from '../latent/likelihood';
import { huberLoss, laplaceLoss, laplaceMoments, NO_KNOT } from '../latent/loss';
import { difference, maxIterations, wald, warnUnconverged, type Summary } from '../shared';
import { growMixtures, type Candidate } from './choose';
import { likelihoodVariances, unitDraw } from './inference';
import { classCoefficients, layOut, reported, type Layout } from './layout';
import { mixtureOf } from './search';
import { likeliestClass, mixtureViews, type MixtureState } from './views';

const schemas = {
  formula: described(
    v.string(),
    'The model, such as "y ~ x + (1 | id)". Without a random term, every row has a class and every coefficient varies.',
    'formula',
  ),
  tau: option.tau,
  cluster: described(v.optional(v.string()), 'A column of units. It stands for the term (1 | column).', 'column'),
  loss: described(
    v.optional(v.picklist(['check', 'huber', 'squared']), 'check'),
    'The loss: for quantiles, M-quantiles or expectiles.',
  ),
  huberConstant: described(
    v.optional(v.union([v.literal('profile'), oneOrMany(values.positive)])),
    'Where the Huber loss turns linear, in units of the scale (1.345). A list is searched, as is a grid by "profile".',
  ),
  components: described(
    v.optional(oneOrMany(values.whole(1, 30)), [1, 2, 3, 4, 5, 6]),
    'The number of classes, or a list to choose from.',
  ),
  criterion: described(v.optional(v.picklist(['aic', 'bic']), 'aic'), 'What chooses the number of classes.'),
  starts: described(
    v.optional(values.whole(1, 10_000), 10),
    'The number of starts. The first is at Gauss-Hermite nodes, and the others are random.',
  ),
  inference: described(
    v.optional(v.picklist(['sandwich', 'oakes', 'bootstrap', 'none'])),
    'How standard errors are found: by the bootstrap for the check loss, and otherwise by the sandwich.',
  ),
  replicates: option.replicates,
  level: option.level,
  maxIterations,
};
type Options = OptionValues<typeof schemas>;

/** A function from a position in `reported` to that figure with its inference. */
async function summariser(
  layout: Layout,
  { loss, parts }: Candidate,
  options: Options,
  context: RunContext,
): Promise<(j: number) => Summary> {
  const { inference = loss.check ? 'bootstrap' : 'sandwich', level } = options;
  const figures = reported(layout, parts);
  if (inference === 'bootstrap') {
    const draws = await collectDraws(
      context,
      unitDraw,
      { layout, loss, parts, limit: options.maxIterations },
      options.replicates,
    );
    const short = draws.filter(({ length }) => length < figures.length).length;
    if (short > 0)
      context.warn(
        'lost-draws',
        `At ${loss.tau} a class emptied in ${counted(short, 'draw')}, which count only for the mean coefficients.`,
      );
    return (j) => ({
      estimate: figures[j],
      ...summariseDraws(
        figures[j],
        draws.map((draw) => draw[j] ?? NaN),
        level,
      ),
    });
  }
  const variances =
    inference === 'none' ? undefined : likelihoodVariances(layout, loss, parts, inference === 'sandwich');
  if (!variances && inference !== 'none')
    context.warn(
      'no-inference',
      `No standard errors at ${loss.tau}: the information is singular. Use fewer "components", or the bootstrap.`,
    );
  return (j) => (variances ? wald(figures[j], variances[j], level) : { estimate: figures[j] });
}

async function chooseMixture(
  layout: Layout,
  tau: number,
  options: Options,
  context: RunContext,
): Promise<{ best: Candidate; all: Candidate[] }> {
  const { huberConstant = [1.345], components, criterion } = options;
  const knots =
    options.loss === 'squared'
      ? [NO_KNOT]
      : huberConstant === 'profile'
        ? [0.01, 0.1, 0.3, 0.7, 1.345, 2.5, 100]
        : huberConstant;
  const tools = {
    runtime: context.runtime,
    warn: context.warn,
    checkpoint: context.checkpoint,
    random: context.random(),
  };
  const all: Candidate[] = [];
  for (const loss of options.loss === 'check' ? [laplaceLoss(tau)] : knots.map((knot) => huberLoss(tau, knot)))
    all.push(...(await growMixtures(layout, loss, components, options.starts, options.maxIterations, tools)));
  const best = all.reduce((held, each) => (each[criterion] < held[criterion] - 1e-6 ? each : held));
  const left = best.parts.masses.length;
  if (!best.converged) warnUnconverged(context.warn, tau, best.iterations, best.lastChange);
  if (left < best.asked)
    context.warn(
      'empty-component',
      `At ${tau} the fit keeps ${left} of ${best.asked} classes: the others emptied or merged. Ask for fewer "components".`,
    );
  if (components.length > 1 && left === Math.max(...components))
    context.warn('boundary', `At ${tau} the largest number of classes on offer was chosen. Try more "components".`);
  if (best.parts.sigma < 2 * LEAST_SIGMA * layout.data.scale)
    context.warn(
      'boundary',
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

  async fit(data, options, context) {
    const { tau, loss: kind, inference } = options;
    if (kind === 'check' && (inference === 'sandwich' || inference === 'oakes'))
      throw new TaulineError(
        'bad-option',
        `The check loss has no curvature for "${inference}". Use the bootstrap, or the loss "huber".`,
      );
    if (kind !== 'huber' && options.huberConstant)
      throw new TaulineError('bad-option', '"huberConstant" needs "loss" to be "huber".');
    const read = readClustered(data, options, context);
    const { design, terms } = read;
    const layout = layOut(read, context.warn);
    const {
      columns,
      data: { z, starts },
    } = layout;
    const [q, units, place] = [z.cols, starts.length - 1, range(columns.length).map((j) => columns.indexOf(j))];
    const names = columns.slice(0, q).map((j) => design.names[j]);
    const lone = terms.length > 0 ? range(units).filter((i) => starts[i + 1] - starts[i] === 1).length : 0;
    if (lone > 0)
      context.warn(
        'one-row-clusters',
        `There is only one row in ${counted(lone, 'unit')}. Such a row is kept, but says little of its class.`,
      );

    const levels = [];
    for (const level of tau) {
      const { best, all } = await chooseMixture(layout, level, options, context);
      const { parts, loss } = best;
      const model = mixtureOf(layout.data, parts.masses.length);
      const { posteriors } = latentLikelihood(model)(loss, pack(model, parts), 0);
      const summary = await summariser(layout, best, options, context);
      const [means, classes] = [reported(layout, parts).slice(0, columns.length), classCoefficients(layout, parts)];
      const centred = fromColumns(
        q,
        classes.map((own) => difference(own, means).subarray(0, q)),
      );
      const entropies = Float64Array.from(
        range(units),
        (i) => -sum(column(posteriors, i).map((p) => (p > 0 ? p * Math.log(p) : 0))),
      );
      const members = classes.map((_, c) => range(units).filter((i) => likeliestClass(posteriors, i) === c));
      const figure = (j: number, name: string): object => {
        const { estimate, stdError } = summary(j);
        return { [name]: estimate, ...(stdError !== undefined && { [`${name}Error`]: stdError }) };
      };
      const at = (c: number): number => columns.length + c * (q + 1);
      const score = ({ loss: { knot }, parts: { masses }, value, parameters, aic, bic }: Candidate): object => ({
        ...(kind === 'huber' && { huberConstant: knot }),
        components: masses.length,
        logLikelihood: value,
        parameters,
        aic,
        bic,
      });
      levels.push({
        coefficients: coefficientRows(design.schema, level, (j) => summary(place[j])),
        statistics: {
          tau: level,
          ...score(best),
          ...figure(at(classes.length), 'scale'),
          ...(loss.check && { errorSd: parts.sigma * laplaceMoments(level).sd }),
          entropy: mean(entropies),
          maxEntropy: Math.log(classes.length),
          iterations: best.iterations,
          converged: best.converged,
        },
        components: members.map((own, c) => ({
          tau: level,
          component: c + 1,
          ...figure(at(c), 'mass'),
          units: own.length,
          entropy: own.length > 0 ? mean(gather(entropies, own)) : null,
        })),
        locations: classes.flatMap((_, c) =>
          names.map((term, a) => ({
            tau: level,
            component: c + 1,
            term,
            ...figure(at(c) + 1 + a, 'location'),
            centred: centred.data[c * q + a],
          })),
        ),
        variances: varianceRows(names, gram(transpose(centred), parts.masses)).map((row) => ({ tau: level, ...row })),
        candidates: all.length > 1 ? all.map((each) => ({ tau: level, asked: each.asked, ...score(each) })) : [],
        estimates: gather(means, place),
        effects: terms.map(() => product(centred, posteriors).data),
        classes: classes.map((own) => gather(own, place)),
        posteriors,
        history: best.history,
      });
    }
    const each = levels;
    const state: MixtureState = {
      schema: design.schema,
      tau,
      terms,
      estimates: each.map(({ estimates }) => estimates),
      effects: each.map(({ effects }) => effects),
      classes: each.map(({ classes }) => classes),
      posteriors: each.map(({ posteriors }) => posteriors),
      histories: each.map(({ history }) => history),
      units: terms[0]?.levels ?? read.order.map((i) => String(design.rows[i] + 1)),
    };
    const tables = (['components', 'locations', 'variances', 'candidates'] as const).map((name) => [
      name,
      each.flatMap((own): object[] => own[name]),
    ]);
    return {
      coefficients: each.flatMap(({ coefficients }) => coefficients),
      statistics: each.map(({ statistics }) => statistics),
      tables: tablesOf(Object.fromEntries(tables)),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
    };
  },

  predict: (state, data, options, context) => predictClustered(state, data, options.randomEffects, context),

  views(fit, data, context) {
    const { charts, rowTables } = mixtureViews(fit.state, data, context);
    return { charts: { ...charts, coefficients: () => coefficientChart(fit.coefficients) }, rowTables };
  },
});

// Scoring several results' models on the same held-out rows. The settings are those of `tauline compare`.
import { BOOTSTRAP, valuesOf, type Job, type Setting } from '../jobs';
import { partsOf } from './formula';

type Options = Readonly<Record<string, unknown>>;

interface Contender {
  readonly model: string;
  readonly label: string;
  readonly options: Options;
}

/** They decide the rows or the loss, so the models must agree on them. */
const AGREED = ['weights', 'subset'];
/** They decide the folds, if all the models have the same. */
const OF_FOLDS = ['cluster', 'time'];
const LEFT_OUT = ['tau', 'seed', BOOTSTRAP];

function textIn({ settings }: Job, name: string): string | undefined {
  return settings.find((setting) => setting.name === name)?.text;
}

function areAlike(jobs: readonly Job[], valueOf: (job: Job) => unknown): boolean {
  return new Set(jobs.map(valueOf)).size === 1;
}

/** Why these jobs cannot be scored together, if they cannot. */
export function obstacleTo(jobs: readonly (Job | undefined)[]): string | undefined {
  if (jobs.length < 2) return 'Choose two results or more.';
  if (!jobs.every((job): job is Job => job?.kind === 'model'))
    return 'Only models that were fitted here can be scored.';
  if (!areAlike(jobs, ({ data }) => data?.id)) return 'These results come from different data.';
  const differing = AGREED.find((name) => !areAlike(jobs, (job) => textIn(job, name)));
  if (differing) return `These results differ in the option "${differing}", so their losses cannot be compared.`;
  const takesInputs = jobs.some(({ settings }) => settings.some(({ data, source }) => data ?? source));
  return takesInputs ? 'A model that takes another fit or file cannot be refitted to each fold.' : undefined;
}

export function comparisonOf(labelled: Readonly<Record<string, Job>>): Job {
  const jobs = Object.values(labelled);
  const agreed = [...AGREED, ...OF_FOLDS].filter((name) => areAlike(jobs, (job) => textIn(job, name)));
  const ownOptions = ({ name, settings }: Job): Options => ({
    model: name,
    ...valuesOf(settings.filter((setting) => ![...agreed, ...LEFT_OUT].includes(setting.name))),
  });
  const modelOptions = Object.fromEntries(Object.entries(labelled).map(([label, job]) => [label, ownOptions(job)]));
  const levels = jobs.flatMap(({ settings }) => (valuesOf(settings).tau ?? 0.5) as number | number[]);
  const tau = [...new Set(levels)].sort((a, b) => a - b);
  const settings: Setting[] = [
    { name: 'model', text: Object.keys(labelled).join(', '), value: Object.keys(labelled) },
    { name: 'modelOptions', text: JSON.stringify(modelOptions), value: modelOptions },
    { name: 'tau', text: tau.join(', '), value: tau },
    ...jobs[0].settings.filter(({ name }) => agreed.includes(name)),
  ];
  // Fits of y and of log(y) can be compared only on the scale of y.
  if (!areAlike(jobs, (job) => partsOf(textIn(job, 'formula') ?? '')?.response?.text))
    settings.push({ name: 'scale', text: 'response', value: 'response' });
  return { kind: 'comparison', name: 'comparison', data: jobs[0].data, settings };
}

/** The same settings as the arguments of `compare`. */
export function contendersOf(options: Options): { contenders: Contender[]; common: Options; settings: Options } {
  const { model: _labels, modelOptions, scale, ...common } = options;
  const contenders = Object.entries(modelOptions as Record<string, Options>).map(([label, { model, ...own }]) => ({
    model: String(model),
    label,
    options: own,
  }));
  return { contenders, common, settings: scale === undefined ? {} : { scale } };
}

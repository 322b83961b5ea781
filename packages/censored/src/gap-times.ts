import { TaulineError, type Design } from '@tauline/core';
import { column } from '@tauline/numeric';
import { membersOf } from '@tauline/numeric/internal';
import { fromTime, toTime, type TimeScale } from '@tauline/survival';
import type { Options } from './options';
import { takeSample, type Sample } from './sample';

/**
 * The working rows of Luo, Huang and Wang (2013). A subject with k complete gaps gives each the weight 1/k and loses
 * its censored last gap; a subject with none gives its censored gap.
 */
export function workingRows(
  sample: Sample,
  design: Design,
  scale: TimeScale,
  { recurrent, episode, clock }: Options,
): { sample: Sample; rows: Int32Array } {
  const { codes, levels } = design.cluster ?? { codes: new Int32Array(), levels: [] };
  const byClock = clock === 'calendar' ? sample.y : undefined;
  const order = episode === undefined ? byClock : design.data.numbers(episode);
  const y = sample.y.slice();
  const weights = sample.weights.slice();
  const constants = [
    ...design.names.map((name, j) => [`"${name}"`, column(sample.x, j)] as const),
    ['the weight', sample.weights] as const,
  ];
  const kept = membersOf(codes).flatMap((members, subject) => {
    const refuse = (i: number, problem: string): never => {
      throw new TaulineError('bad-gaps', `Subject "${levels[subject]}", row ${design.rows[i] + 1}: ${problem}.`);
    };
    if (order) members.sort((a, b) => order[a] - order[b] || sample.event[b] - sample.event[a]);
    members.forEach((i, k) => {
      const previous = members[k - 1];
      const last = k === members.length - 1;
      for (const [name, values] of constants) {
        if (Math.abs(values[i] - values[members[0]]) > 1e-12 * Math.abs(values[i]))
          refuse(i, `${name} changes, but must be constant within a subject`);
      }
      if (!sample.event[i] && !last)
        refuse(i, 'only the last gap may be censored. Check the order of the rows, or give "episode"');
      if (episode && order && order[i] === order[previous]) refuse(i, `"${episode}" repeats`);
      if (clock === 'calendar' && k > 0)
        y[i] = fromTime(toTime(sample.y[i], scale) - toTime(sample.y[previous], scale), scale);
      // Follow-up may end on the day of an event. That empty censored gap is discarded like any other.
      const gap = toTime(y[i], scale);
      if (!(gap > 0) && !(gap === 0 && k > 0 && !sample.event[i]))
        refuse(i, 'a gap must be above 0. For log gaps, write log() in the formula');
    });
    const complete = members.filter((i) => sample.event[i]);
    const used = recurrent === 'first' || complete.length === 0 ? members.slice(0, 1) : complete;
    for (const i of used) weights[i] /= used.length;
    return used;
  });
  const rows = Int32Array.from(kept);
  return { sample: takeSample({ ...sample, y, weights }, rows), rows };
}

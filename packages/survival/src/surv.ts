import { defineTerm, TaulineError, type Arguments, type Design } from '@tauline/core';
import { listQuoted, spellsTruths } from '@tauline/core/internal';

/** A response written as `Surv(time, event)`. */
export interface SurvResponse {
  readonly time: Float64Array;
  readonly event: Uint8Array;
  readonly side: 'right' | 'left';
  /** The time's expression, such as `log(days)`. */
  readonly label: string;
}

function readFlags(args: Arguments): Float64Array {
  if (!args.has('event')) return new Float64Array(args.rows).fill(1);
  const column = args.column('event');
  if (column.kind !== 'factor') return column.values;
  const values = column.levels.map(Number);
  if (spellsTruths(column.levels)) return args.numbers('event');
  if (!values.includes(NaN)) return Float64Array.from(column.codes, (code) => values[code]);
  const { text } = args.get('event');
  throw new TaulineError(
    'bad-event',
    `The event flag "${text}" holds text: ${listQuoted(column.levels)}. Write ${text} == "…" with the one that means the event happened.`,
  );
}

/**
 * Flags may be 0 and 1, false and true, or 1 and 2; the higher one is the event, and comes out as 1. The labels carry the
 * side and the arguments as written, for `readSurv`.
 */
export const survTerm = defineTerm({
  name: 'Surv',
  parameters: ['time', 'event', 'type'],
  learnsCoding: true,
  learn(args) {
    const flags = readFlags(args).filter((flag) => !Number.isNaN(flag));
    return { censored: flags.includes(2) && flags.every((flag) => flag === 1 || flag === 2) ? 1 : 0 };
  },
  apply(args, { censored }) {
    const side = args.has('type') && args.get('type').value.kind === 'constant' ? args.constants('type')[0] : undefined;
    if (args.has('type') && side !== 'right' && side !== 'left')
      args.refuse(
        'write Surv(time, event), with type = "left" for left censoring. Start and stop times are not taken.',
      );
    return {
      kind: 'matrix',
      columns: [args.numbers('time'), readFlags(args).map((flag) => flag - censored)],
      labels: [
        `${side ?? 'right'}:${args.get('time').text}`,
        `event:${args.has('event') ? args.get('event').text : ''}`,
      ],
    };
  },
});

/** Checks the response of a design made with `response: 'any'`. Returns nothing if it is not a `Surv()`. */
export function readSurv({ response, rows }: Pick<Design, 'response' | 'rows'>): SurvResponse | undefined {
  if (response?.kind !== 'matrix' || !response.labels[1]?.startsWith('event:')) return undefined;
  const [time, flags] = response.columns;
  const [label, flagLabel] = response.labels.map((text) => text.slice(text.indexOf(':') + 1));
  const badTime = time.findIndex((value) => !Number.isFinite(value));
  if (badTime >= 0) {
    const hint = label.includes('log') ? ' A time under a logarithm must be above 0.' : '';
    throw new TaulineError(
      'bad-time',
      `The time "${label}" must be finite, but is ${time[badTime]} in row ${rows[badTime] + 1}.${hint}`,
    );
  }
  const badFlag = flags.findIndex((flag) => flag !== 0 && flag !== 1);
  if (badFlag >= 0) {
    throw new TaulineError(
      'bad-event',
      `The event flag "${flagLabel}" must be 0/1, true/false or 1/2 throughout, but is ${flags[badFlag]} in row ${rows[badFlag] + 1}. Write ${flagLabel} == … with the code that means the event happened.`,
    );
  }
  const event = Uint8Array.from(flags);
  return { time, event, side: response.labels[0].startsWith('left:') ? 'left' : 'right', label };
}

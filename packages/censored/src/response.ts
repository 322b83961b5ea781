import { asNumbers, defineTerm, TaulineError, type Design } from '@tauline/core';
import { readSurv, timeScaleOf, type SurvResponse, type TimeScale } from '@tauline/survival';

export interface Response extends SurvResponse {
  readonly scale: TimeScale;
  readonly limit?: Float64Array;
  /** The limit's expression. */
  readonly limitLabel?: string;
}

/** `Curv(y, limit, type)`: a response whose censoring point is known in every row. */
export const curvTerm = defineTerm({
  name: 'Curv',
  parameters: ['y', 'limit', 'type'],
  apply(args) {
    const side = args.has('type') ? args.constants('type')[0] : 'left';
    if (side !== 'left' && side !== 'right') args.refuse('"type" must be "left" or "right".');
    return {
      kind: 'matrix',
      columns: [args.numbers('y'), args.numbers('limit')],
      labels: [`${side}:${args.get('y').text}`, `limit:${args.get('limit').text}`],
    };
  },
});

/** Reads `Surv()`, `Curv()`, or a plain number, which is never censored. */
export function readResponse(design: Design): Response {
  const surv = readSurv(design);
  if (surv) return { ...surv, scale: timeScaleOf(surv.label) };
  const { response = { kind: 'constant', items: [] }, rows } = design;
  const curv = response.kind === 'matrix' && response.labels[1]?.startsWith('limit:') ? response : undefined;
  const [label, limitLabel] = curv?.labels.map((text) => text.slice(text.indexOf(':') + 1)) ?? [
    design.schema.response ?? '',
  ];
  const [time, limit] = curv?.columns ?? [asNumbers(response, label, rows.length)];
  const side = curv?.labels[0].startsWith('left:') ? 'left' : 'right';
  const event = new Uint8Array(time.length).map((_, i) => {
    if (!Number.isFinite(time[i]))
      throw new TaulineError(
        'bad-time',
        `The response "${label}" must be finite, but is ${time[i]} in row ${rows[i] + 1}.`,
      );
    if (!curv) return 1;
    if (side === 'left' ? time[i] >= limit[i] : time[i] <= limit[i]) return Number(time[i] !== limit[i]);
    throw new TaulineError(
      'bad-limit',
      `"${label}" is ${time[i]} in row ${rows[i] + 1}, beyond its ${side} censoring limit ${limit[i]}. Check the limit, and "type" in Curv().`,
    );
  });
  return { time, event, side, label, scale: timeScaleOf(label), limit, limitLabel };
}

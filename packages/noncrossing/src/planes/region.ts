import { refuseOption, suggest, type Context, type Design } from '@tauline/core';
import type { DenseMatrix } from '@tauline/numeric';
import { hullPoints, observedScaling, scaled, type Domain } from '../domain';
import type { PlaneOptions } from './options';

/** The domain that the options ask for. */
export function chooseDomain(design: Design<DenseMatrix>, options: PlaneOptions, context: Context): Domain {
  const { method, box = {}, shift, reflect = [], domainPoints: points, spline } = options;
  const scaling = observedScaling(design);
  const { names, origin, span } = scaling;
  const find = (option: string, term: string): number =>
    names.includes(term)
      ? names.indexOf(term)
      : refuseOption(option, `names "${term}", which is no term of the fit. ${suggest(term, names)}`.trim());
  for (const [term, [low, high]] of Object.entries(box)) {
    const j = find('box', term);
    if (!(low < high))
      refuseOption('box', `needs a lower limit under the upper one for "${term}", but has ${low} and ${high}`);
    origin[j] = low;
    span[j] = high - low;
  }
  for (const j of new Set(reflect.map((term) => find('reflect', term)))) {
    origin[j] += span[j];
    span[j] = -span[j];
  }
  if (shift !== undefined) origin.fill(-shift);
  if (method === 'parallel') return { ...scaling, kind: 'everywhere' };
  if (!spline && (method === 'muggeo' || method === 'cai-jiang')) return { ...scaling, kind: 'orthant' };
  if (!points && options.domain !== 'hull') return { ...scaling, kind: 'box' };
  const x = points ? context.code(points, design.schema).x : design.x;
  if (x.rows === 0) refuseOption('domainPoints', 'has no complete row');
  return { ...scaling, kind: 'hull', points: hullPoints(scaled(scaling, x)) };
}

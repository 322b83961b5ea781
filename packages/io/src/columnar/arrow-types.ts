import type { Field } from '@uwdata/flechette';
import type { RecordedType } from '../cells/recorded';

const TYPE_IDS = { dictionary: -1, float: 3, date: 8, time: 9, timestamp: 10, duration: 18 } as const;
const NESTED_TYPE_IDS = [12, 13, 14, 16, 17, 21, 25, 26];
/** Of half and single precision. */
const FRACTION_BITS = [10, 23];

export function isNested({ type }: Field): boolean {
  return NESTED_TYPE_IDS.includes(type.typeId);
}

export function recordedType({ type }: Pick<Field, 'type'>): RecordedType {
  switch (type.typeId) {
    case TYPE_IDS.dictionary:
      return { ...recordedType({ type: type.dictionary }), isCategory: true };
    case TYPE_IDS.float:
      return { fractionBits: FRACTION_BITS[type.precision] };
    case TYPE_IDS.date:
    case TYPE_IDS.timestamp:
      return { isDate: true };
    case TYPE_IDS.time:
    case TYPE_IDS.duration:
      return { perSecond: 1000 ** type.unit };
    default:
      return {};
  }
}

/** The levels of a polars Enum, which it lists as `3;low4;high`, each after its length in bytes. */
function enumLevels(list: string): string[] {
  const bytes = new TextEncoder().encode(list);
  const decoder = new TextDecoder();
  const levels: string[] = [];
  for (let at = 0; at < bytes.length;) {
    const start = bytes.indexOf(';'.charCodeAt(0), at) + 1;
    const length = Number(decoder.decode(bytes.subarray(at, start - 1)));
    if (start === 0 || !(length >= 0)) break;
    at = start + length;
    levels.push(decoder.decode(bytes.subarray(start, at)));
  }
  return levels;
}

/** The order of a field's categories, if it is not that of its dictionary. A polars Categorical has none. */
export function statedOrder({ metadata }: Field): string[] | undefined {
  for (const [key, value] of metadata ?? []) {
    if (key.startsWith('_PL_ENUM_VALUES')) return enumLevels(value);
    if (key.startsWith('_PL_CATEGORICAL')) return [];
  }
  return undefined;
}

import { lengthOf, NULL, OTHER, type RObject } from './objects';
import type { VectorReader } from './vectors';

function itemsOf(object: RObject): readonly RObject[] {
  return 'items' in object ? object.items : [];
}

/**
 * The vector that one of base R's compact forms (ALTREP) stands for. Other packages' forms cannot be read without them.
 * @param info a list that starts with the name of the form
 */
export function expandAltrep(info: RObject, state: RObject, vectors: VectorReader): RObject {
  const [form = NULL] = itemsOf(info);
  const name = form.type === 'symbol' ? form.name : '';
  const [first = OTHER, second = NULL] = itemsOf(state);
  if (name.startsWith('wrap_')) return first;
  if (name === 'deferred_string' && second.type === 'integer') {
    const [penalty = 0] = vectors.numbers(second);
    return { type: 'numbers-as-text', length: lengthOf(first), numbers: first, penalty };
  }
  if ((name === 'compact_intseq' || name === 'compact_realseq') && lengthOf(state) === 3) {
    const [length, start, step] = vectors.numbers(state);
    if (Number.isInteger(length) && length >= 0) return { type: 'sequence', length, first: start, step };
  }
  return OTHER;
}

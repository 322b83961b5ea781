/**
 * The least of the first `count` values at which the running weight reaches `target`, or the greatest if none does.
 * It reorders both arrays, and takes linear time.
 */
export function weightedSelect(values: Float64Array, weights: Float64Array, count: number, target: number): number {
  for (let low = 0, high = count, need = target; ;) {
    const [a, b, c] = [values[low], values[(low + high) >> 1], values[high - 1]];
    const pivot = Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
    let [less, more, below, equal] = [low, high, 0, 0];
    for (let i = low; i < more;) {
      const value = values[i];
      const weight = weights[i];
      const to = value < pivot ? less++ : value > pivot ? --more : i;
      values[i] = values[to];
      weights[i] = weights[to];
      values[to] = value;
      weights[to] = weight;
      if (value > pivot) continue;
      if (value < pivot) below += weight;
      else equal += weight;
      i++;
    }
    if (need <= below && less > low) high = less;
    else if (need <= below + equal || more === high) return pivot;
    else [low, need] = [more, need - below - equal];
  }
}

import { add, at, get, put } from './lanes';

function integer(base: usize, i: i32): i32 {
  return load<i32>(base + ((<usize>i) << 2));
}

export function rowsMultiply(m: i32, starts: usize, index: usize, values: usize, b: usize, out: usize): void {
  for (let i = 0, k = integer(starts, 0); i < m; i++) {
    let sum = 0.0;
    for (const end = integer(starts, i + 1); k < end; k++) sum += get(values, k) * get(b, integer(index, k));
    put(out, i, sum);
  }
}

export function rowsTransposed(m: i32, starts: usize, index: usize, values: usize, v: usize, out: usize): void {
  for (let i = 0, k = integer(starts, 0); i < m; i++) {
    const factor = get(v, i);
    for (const end = integer(starts, i + 1); k < end; k++) add(out, integer(index, k), factor * get(values, k));
  }
}

export function rowsGram(m: i32, starts: usize, index: usize, values: usize, w: usize, p: i32, out: usize): void {
  for (let i = 0; i < m; i++) {
    const first = integer(starts, i);
    for (let b = first, end = integer(starts, i + 1); b < end; b++) {
      const factor = get(w, i) * get(values, b), column = at(out, integer(index, b) * p);
      for (let a = first; a <= b; a++) add(column, integer(index, a), factor * get(values, a));
    }
  }
}

export function rowsQuadratic(m: i32, starts: usize, index: usize, values: usize, p: i32, a: usize, out: usize): void {
  for (let i = 0; i < m; i++) {
    const first = integer(starts, i);
    let total = 0.0;
    for (let k = first, end = integer(starts, i + 1); k < end; k++) {
      const column = at(a, integer(index, k) * p);
      let sum = 0.5 * get(values, k) * get(column, integer(index, k));
      for (let l = first; l < k; l++) sum += get(values, l) * get(column, integer(index, l));
      total += get(values, k) * sum;
    }
    put(out, i, sqrt(2 * total));
  }
}

import { at, get, put } from './lanes';

export function aimPath(m: i32, path: usize, target: f64, corrector: bool): void {
  const z = path, v = at(z, m), s = at(v, m), w = at(s, m), q = at(w, m);
  const dz = at(q, m), ds = at(dz, m), dw = at(ds, m), r = at(dw, m), dual = at(r, m), rates = at(dual, m);
  for (let i = 0; i < m; i++) {
    const zi = get(z, i), vi = get(v, i), si = get(s, i), wi = get(w, i);
    let sAim = 0.0, wAim = 0.0;
    if (corrector) {
      sAim = (target - get(dz, i) * get(ds, i)) / zi;
      wAim = (target + get(dz, i) * get(dw, i)) / vi;
    } else put(q, i, (zi * vi) / (si * vi + wi * zi));
    const change = get(q, i) * (get(r, i) + sAim - wAim);
    put(ds, i, sAim - si);
    put(dw, i, wAim - wi);
    put(dz, i, change);
    put(rates, i, change + get(dual, i));
  }
}

export function boundPath(m: i32, path: usize, limits: usize): void {
  const z = path, v = at(z, m), s = at(v, m), w = at(s, m), q = at(w, m);
  const dz = at(q, m), ds = at(dz, m), dw = at(ds, m), rates = at(dw, 3 * m);
  let dualRate = get(limits, 0), primalRate = get(limits, 1);
  for (let i = 0; i < m; i++) {
    const change = get(dz, i) - get(q, i) * get(rates, i);
    const overZ = change / get(z, i), overV = change / get(v, i);
    const si = get(s, i), wi = get(w, i);
    const sChange = get(ds, i) - si * overZ, wChange = get(dw, i) + wi * overV;
    put(dz, i, change);
    put(ds, i, sChange);
    put(dw, i, wChange);
    if (-overZ > dualRate) dualRate = -overZ;
    if (overV > dualRate) dualRate = overV;
    if (-sChange > primalRate * si) primalRate = -sChange / si;
    if (-wChange > primalRate * wi) primalRate = -wChange / wi;
  }
  put(limits, 0, dualRate);
  put(limits, 1, primalRate);
}

export function stepPath(m: i32, path: usize, dualStep: f64, primalStep: f64, taken: bool): f64 {
  const z = path, v = at(z, m), s = at(v, m), w = at(s, m);
  const dz = at(w, 2 * m), ds = at(dz, m), dw = at(ds, m), r = at(dw, m), dual = at(r, m), rates = at(dual, m);
  let gap = 0.0;
  for (let i = 0; i < m; i++) {
    const change = dualStep * get(dz, i);
    const zi = get(z, i) + change, vi = get(v, i) - change;
    const si = get(s, i) + primalStep * get(ds, i), wi = get(w, i) + primalStep * get(dw, i);
    gap += zi * si + vi * wi;
    if (!taken) continue;
    put(z, i, zi);
    put(v, i, vi);
    put(s, i, si);
    put(w, i, wi);
    put(dual, i, get(dual, i) + change);
    put(r, i, get(r, i) - primalStep * get(rates, i));
  }
  return gap;
}

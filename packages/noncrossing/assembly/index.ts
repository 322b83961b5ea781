// The SIMD kernel of the Yang-Tokdar sampler. Its contract, and its scalar twin, are in src/bayes/reach.ts.

function at(position: i32): usize {
  return (<usize>position) << 3;
}

export function reach(p: i32, blocks: i32, points: i32, count: i32, directions: i32, out: i32): void {
  for (let l = 0; l < count; l++) {
    const unit = at(directions + l * p);
    let most: f64 = 0;
    for (let b = 0, block = at(points); b < blocks && load<f64>(block) > most; b++, block += at(2 + 8 * p)) {
      let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
      for (let j = 0, from = block + 16; j < p; j++, from += 64) {
        const u = v128.load64_splat(unit + at(j));
        s0 = f64x2.sub(s0, f64x2.mul(v128.load(from), u));
        s1 = f64x2.sub(s1, f64x2.mul(v128.load(from, 16), u));
        s2 = f64x2.sub(s2, f64x2.mul(v128.load(from, 32), u));
        s3 = f64x2.sub(s3, f64x2.mul(v128.load(from, 48), u));
      }
      const pair = f64x2.pmax(f64x2.pmax(s0, s1), f64x2.pmax(s2, s3));
      const top = max(f64x2.extract_lane(pair, 0), f64x2.extract_lane(pair, 1));
      if (top > most) most = top;
    }
    store<f64>(at(out + l), most);
  }
}

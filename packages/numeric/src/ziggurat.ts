const LAYERS = 256;
const EDGE = 3.654152885361009;
const AREA = 0.004928673233974658;

/** The right end of each layer; the first is the base strip, widened to the common area. */
const widths = new Float64Array(LAYERS + 1);

function bell(x: number): number {
  return Math.exp((-x * x) / 2);
}

/**
 * Fills an array with standard normal values by the ziggurat of Marsaglia and Tsang (2000). The bits come from a small
 * fast counting generator (sfc32) that lives in local variables, seeded from `uniform`, which also serves the rare cases.
 */
export function fillNormal(out: Float64Array, uniform: () => number): void {
  if (widths[0] === 0) {
    widths.set([AREA / bell(EDGE), EDGE]);
    for (let k = 1; k < LAYERS - 1; k++) widths[k + 1] = Math.sqrt(-2 * Math.log(AREA / widths[k] + bell(widths[k])));
  }
  const word = (): number => (uniform() * 2 ** 32) | 0;
  let a = word() | 0;
  let b = word() | 0;
  let c = word() | 0;
  let counter = word() | 0;
  for (let i = 0; i < out.length;) {
    const high = (a + b + counter) | 0;
    const d = b ^ (b >>> 9);
    const e = (c + (c << 3)) | 0;
    const f = (((c << 21) | (c >>> 11)) + high) | 0;
    const low = (d + e + counter + 1) | 0;
    counter = (counter + 2) | 0;
    a = e ^ (e >>> 9);
    b = (f + (f << 3)) | 0;
    c = (((f << 21) | (f >>> 11)) + low) | 0;
    const layer = low & (LAYERS - 1);
    const x = (high * 2 ** -31 + (low >>> 11) * 2 ** -52) * widths[layer];
    if (Math.abs(x) < widths[layer + 1]) out[i++] = x;
    else if (layer === 0) {
      let beyond;
      do beyond = -Math.log(uniform()) / EDGE;
      while (-2 * Math.log(uniform()) < beyond * beyond);
      out[i++] = Math.sign(x) * (EDGE + beyond);
    } else if (bell(widths[layer]) + uniform() * (bell(widths[layer + 1]) - bell(widths[layer])) < bell(x))
      out[i++] = x;
  }
}

import { withWorkspace } from './workspace';

const LAYERS = 256;
const EDGE = 3.654152885361009;
const AREA = 0.004928673233974658;
const BATCH = 2048;

/** The right end of each layer; the first is the base strip, widened to the common area. */
const widths = new Float64Array(LAYERS + 1);
const heights = new Float64Array(LAYERS + 1);

interface Source {
  uniform(): number;
  normal(): number;
}

function bell(x: number): number {
  return Math.exp((-x * x) / 2);
}

/** What becomes of a trial that is not surely under the curve. */
function settle(layer: number, z: number, source: Source): number {
  if (layer > 0)
    return heights[layer] + source.uniform() * (heights[layer + 1] - heights[layer]) < bell(z) ? z : source.normal();
  for (;;) {
    const beyond = -Math.log(source.uniform()) / EDGE;
    if (-2 * Math.log(source.uniform()) >= beyond * beyond) return Math.sign(z) * (EDGE + beyond);
  }
}

/**
 * Fills an array with normal values, or their exponentials, by the ziggurat of Marsaglia and Tsang (2000). The bits
 * come from small fast generators in the kernel, seeded from `source`, which also serves the rare cases.
 */
export function fillNormal(
  out: Float64Array,
  source: Source,
  centre: number,
  spread: number,
  exponentiate: boolean,
): void {
  if (widths[0] === 0) {
    widths.set([AREA / bell(EDGE), EDGE]);
    for (let k = 1; k < LAYERS - 1; k++) widths[k + 1] = Math.sqrt(-2 * Math.log(AREA / widths[k] + bell(widths[k])));
    heights.set(widths.map(bell));
  }
  withWorkspace(4 * BATCH + LAYERS + 16, (space, kernels) => {
    const state = space.take(8);
    const table = space.copy(widths);
    const batch = space.take(BATCH);
    const doubtful = space.take(3 * BATCH);
    const words = new Uint32Array(state.buffer, state.byteOffset, 16);
    for (let k = 0; k < 16; k++) words[k] = source.uniform() * 2 ** 32;
    for (let first = 0; first < out.length; first += BATCH) {
      const size = Math.min(BATCH, out.length - first);
      const count = kernels.normalTrials(size + (size & 1), state, table, centre, spread, batch, doubtful);
      for (let k = 0; k < count; k += 3)
        batch[doubtful[k]] = centre + spread * settle(doubtful[k + 1], doubtful[k + 2], source);
      if (exponentiate) kernels.exp(size, batch);
      out.set(batch.subarray(0, size), first);
    }
  });
}

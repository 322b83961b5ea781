// The plain twins of the kernels that read and change residuals, and sum their signs.
import { weightedSelect } from '@tauline/numeric/internal';
import { CELL, WEIGHT, type Kernels, type Memory } from './kernels';

type ResidualKernels = Pick<
  Kernels,
  | 'gradients'
  | 'histogram'
  | 'subtract'
  | 'gatherResiduals'
  | 'weightedSelect'
  | 'markLeaf'
  | 'shiftResiduals'
  | 'checkLoss'
>;

export function residualKernels({ shorts, ints, floats, doubles }: Memory): ResidualKernels {
  function addCell(to: number, from: number, countOffset: number): void {
    for (let lane = 0; lane < CELL; lane++) ints[to + lane] += ints[from + lane];
    if (countOffset !== WEIGHT) ints[to + countOffset]++;
  }

  return {
    gradients(count, rows, residuals, stride, limit, weights, out) {
      for (const row of ints.subarray(rows, rows + count)) {
        for (let lane = 0; lane < WEIGHT; lane++) {
          let below = 0;
          for (let slot = lane; slot < stride; slot += CELL)
            below += Number(floats[residuals + row * stride + slot] < limit);
          ints[out + CELL * row + lane] = below * ints[weights + row];
        }
        ints[out + CELL * row + WEIGHT] = ints[weights + row];
      }
    },

    histogram(count, rows, bins, width, gradients, chosen, chosenCount, block, blockLength, countOffset) {
      ints.fill(0, block, block + blockLength);
      for (const row of ints.subarray(rows, rows + count)) {
        addCell(block, gradients + CELL * row, countOffset);
        for (let j = 0; j < chosenCount; j++) {
          const bin = shorts[bins + row * width + ints[chosen + 2 * j]];
          addCell(block + ints[chosen + 2 * j + 1] + CELL * bin, gradients + CELL * row, countOffset);
        }
      }
    },

    subtract(length, whole, part) {
      for (let i = 0; i < length; i++) ints[whole + i] -= ints[part + i];
    },

    gatherResiduals(count, rows, residuals, stride, weights, out) {
      for (let i = 0; i < count; i++) {
        const row = ints[rows + i];
        for (let lane = 0; lane < WEIGHT; lane++)
          floats[out + lane * count + i] = floats[residuals + row * stride + lane];
        ints[out + WEIGHT * count + i] = ints[weights + row];
      }
    },

    weightedSelect(count, values, weights, _total, need) {
      const ownValues = new Float64Array(floats.subarray(values, values + count));
      return weightedSelect(ownValues, new Float64Array(ints.subarray(weights, weights + count)), count, need);
    },

    markLeaf(count, rows, leaf, leafOf) {
      for (const row of ints.subarray(rows, rows + count)) shorts[leafOf + row] = leaf;
    },

    shiftResiduals(count, leafOf, residuals, stride, steps) {
      for (let row = 0; row < count; row++) {
        const step = steps + shorts[leafOf + row] * stride;
        for (let slot = 0; slot < stride; slot++) floats[residuals + row * stride + slot] -= floats[step + slot];
      }
    },

    checkLoss(count, rows, residuals, stride, weights, levels) {
      let loss = 0;
      for (const row of ints.subarray(rows, rows + count)) {
        let own = 0;
        for (let slot = 0; slot < stride; slot++) {
          const tau = doubles[levels + slot];
          const residual = floats[residuals + row * stride + slot];
          // ρ_τ(r) = |r|/2 + (τ − ½)r
          if (tau > 0) own += 0.5 * Math.abs(residual) + (tau - 0.5) * residual;
        }
        loss += own * ints[weights + row];
      }
      return loss;
    },
  };
}

export const ACTIVATIONS = ['relu', 'sigmoid', 'hard-sigmoid', 'tanh', 'selu', 'linear'] as const;
export type Activation = (typeof ACTIVATIONS)[number];

const SELU_SCALE = 1.050701;
const SELU_DEPTH = SELU_SCALE * 1.673263;

/** None of them falls, so any will do in a monotone network. */
export const UNITS: Record<Activation, { value(z: number): number; slope(z: number): number }> = {
  relu: { value: (z) => Math.max(z, 0), slope: (z) => Number(z > 0) },
  sigmoid: { value: (z) => 1 / (1 + Math.exp(-z)), slope: (z) => 0.25 / Math.cosh(z / 2) ** 2 },
  'hard-sigmoid': {
    value: (z) => Math.min(1, Math.max(0, 0.2 * z + 0.5)),
    slope: (z) => (Math.abs(z) <= 2.5 ? 0.2 : 0),
  },
  tanh: { value: Math.tanh, slope: (z) => 1 / Math.cosh(z) ** 2 },
  selu: {
    value: (z) => (z > 0 ? SELU_SCALE * z : SELU_DEPTH * Math.expm1(z)),
    slope: (z) => (z > 0 ? SELU_SCALE : SELU_DEPTH * Math.exp(z)),
  },
  linear: { value: (z) => z, slope: () => 1 },
};

const SHARPNESS = 8;

/** The output function under a lower bound: a softplus, which is the identity well above the bound. */
export function bounded(output: number, lower: number): number {
  return Math.max(output, lower) + Math.log1p(Math.exp(-SHARPNESS * Math.abs(output - lower))) / SHARPNESS;
}

export function boundedSlope(output: number, lower: number): number {
  return UNITS.sigmoid.value(SHARPNESS * (output - lower));
}

import type { Random } from '@tauline/numeric';

export type Parameters = ArrayLike<number>;

export interface FamilyParameter {
  readonly name: string;
  /** The open range, by default from 0 to infinity. */
  readonly lower?: number;
  readonly upper?: number;
  /** Stays at its starting value in a fit. */
  readonly constant?: boolean;
}

/** What a family may use to choose its starting values. */
export interface StartingSample {
  /** Ascending. A censored row stands at its limit. */
  readonly values: Float64Array;
  /** They sum to 1. */
  readonly weights: Float64Array;
  /** The mean of the k-th powers. */
  moment(k: number): number;
  quantile(level: number): number;
}

/** A distribution of loss sizes. Only the density and the distribution function are needed; the rest is speed and accuracy. */
export interface SeverityFamily {
  readonly name: string;
  readonly description: string;
  readonly parameters: readonly FamilyParameter[];
  /** What the first parameter is. Regressors need a scale or a log scale. */
  readonly scale: 'scale' | 'log-scale' | 'none';
  /** Whether values at or under 0 can occur. By default losses are positive. */
  readonly support?: 'positive' | 'non-negative' | 'real';
  logDensity(x: number, p: Parameters): number;
  logCdf(x: number, p: Parameters): number;
  logSurvival?(x: number, p: Parameters): number;
  quantile?(level: number, p: Parameters): number;
  /** Infinite where there is none. */
  mean?(p: Parameters): number;
  /** The moments of this order and above are infinite. By default all are finite. */
  tailIndex?(p: Parameters): number;
  /** Fills `out` with draws. */
  draw?(out: Float64Array, p: Parameters, random: Random): void;
  /** One or more sets of starting values; a fit tries each. Without it every parameter starts at 0.001. */
  start?(sample: StartingSample): readonly (readonly number[])[];
  /** The simpler family that these parameters amount to, when they are on their way to infinity or zero. */
  limit?(p: Parameters): string | undefined;
  /** Further functions for scoring. */
  readonly functions?: Readonly<Record<string, (x: number, p: Parameters) => number>>;
  /** For a family in which (log x − location) / spread has a fixed law. It gives a fit exact derivatives. */
  readonly logLocation?: {
    /** The spread is the second parameter to this power. */
    readonly power: 1 | -1;
    /** Writes the log density or log survival function at z, and its first two derivatives. */
    at(z: number, survival: boolean, out: Float64Array): void;
  };
}

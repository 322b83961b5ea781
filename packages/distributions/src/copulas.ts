import { Cholesky, findRoot, integrate, Random, type DenseMatrix } from '@tauline/numeric';
import { gammaQuantile, normalCdf, normalQuantile, studentCdf, studentQuantile } from '@tauline/numeric/special';
import { logComplement, logSum } from './functions';
import { logStable } from './tweedie';

export interface Copula {
  /** Fills a row with dependent uniforms. */
  draw(out: Float64Array, random: Random): void;
  cdf(u: readonly number[]): number;
  /** Kendall's tau and the coefficients of tail dependence of a pair. */
  pair(i: number, j: number): { kendall: number; lowerTail: number; upperTail: number };
}

/** The normal copula, or with finite `df` Student's. */
export function elliptical(correlation: DenseMatrix, df: number): Copula {
  const size = correlation.rows;
  const root = new Cholesky(correlation, 1e-10).upper.data;
  const normals = new Float64Array(size);
  const mix = (j: number, terms: number): number => {
    let total = 0;
    for (let k = 0; k < terms; k++) total += root[j * size + k] * normals[k];
    return total;
  };
  return {
    draw(out, random) {
      for (let j = 0; j < size; j++) normals[j] = random.normal();
      const scale = df < Infinity ? Math.sqrt(df / (2 * random.gamma(df / 2))) : 1;
      for (let j = 0; j < size; j++)
        out[j] = df < Infinity ? studentCdf(scale * mix(j, j + 1), df) : normalCdf(mix(j, j + 1));
    },
    // Genz's (1992) separation of variables, on the Kronecker sequence of the square roots of the primes.
    cdf(u) {
      const limits = u.map((level) => studentQuantile(level, df));
      const points = 20_000;
      const primes: number[] = [];
      for (let n = 2; primes.length <= size; n++) if (primes.every((prime) => n % prime !== 0)) primes.push(n);
      let total = 0;
      for (let i = 1; i <= points; i++) {
        const node = (j: number): number => Math.abs(2 * ((i * Math.sqrt(primes[j])) % 1) - 1);
        const scale = df < Infinity ? Math.sqrt((2 * gammaQuantile(node(size), df / 2)) / df) : 1;
        let weight = 1;
        for (let j = 0; j < size && weight > 0; j++) {
          const room = scale * limits[j] - mix(j, j);
          const spread = root[j * size + j];
          const share = spread > 0 ? normalCdf(room / spread) : Number(room >= 0);
          weight *= share;
          normals[j] = normalQuantile(Math.max(1e-300, node(j) * share));
        }
        total += weight;
      }
      return total / points;
    },
    pair(i, j) {
      const rho = correlation.data[j * size + i];
      const tail =
        df < Infinity ? 2 * studentCdf(-Math.sqrt(((df + 1) * (1 - rho)) / (1 + rho)), df + 1) : Number(rho === 1);
      return { kendall: (2 / Math.PI) * Math.asin(rho), lowerTail: tail, upperTail: tail };
    },
  };
}

/** C(u) = ψ(Σ ψ⁻¹(uⱼ)). The argument of ψ and the frailty are kept as logs, since a large θ takes them out of range. */
interface Generator {
  logFrailty(random: Random): number;
  psi(logT: number): number;
  logInverse(u: number): number;
}

/** Marshall and Olkin (1988). */
function archimedean({ logFrailty, psi, logInverse }: Generator, pair: ReturnType<Copula['pair']>): Copula {
  return {
    draw(out, random) {
      const shared = logFrailty(random);
      for (let j = 0; j < out.length; j++) out[j] = psi(Math.log(random.exponential()) - shared);
    },
    cdf: (u) => psi(u.map(logInverse).reduce(logSum)),
    pair: () => pair,
  };
}

const independence = archimedean(
  { logFrailty: () => 0, psi: (logT) => Math.exp(-Math.exp(logT)), logInverse: (u) => Math.log(-Math.log(u)) },
  { kendall: 0, lowerTail: 0, upperTail: 0 },
);

function clayton(theta: number): Copula {
  return archimedean(
    {
      logFrailty: (random) => Math.log(random.gamma(1 + 1 / theta)) - theta * random.exponential(),
      psi: (logT) => Math.exp(-logSum(0, logT) / theta),
      logInverse: (u) => -theta * Math.log(u) + logComplement(theta * Math.log(u)),
    },
    { kendall: theta / (theta + 2), lowerTail: 2 ** (-1 / theta), upperTail: 0 },
  );
}

function gumbel(theta: number): Copula {
  return archimedean(
    {
      logFrailty: (random) => logStable(1 / theta, random),
      psi: (logT) => Math.exp(-Math.exp(logT / theta)),
      logInverse: (u) => theta * Math.log(-Math.log(u)),
    },
    { kendall: 1 - 1 / theta, lowerTail: 0, upperTail: 2 - 2 ** (1 / theta) },
  );
}

function frankKendall(theta: number): number {
  const size = Math.abs(theta);
  if (size < 1e-3) return theta / 9;
  const debye = integrate((x) => x / Math.expm1(x), 0, Math.min(size, 60)) / size;
  return Math.sign(theta) * (1 - (4 * (1 - debye)) / size);
}

/** log(−log(1 − eˣ)), and its inverse below. Far down, both are the identity. */
function logNegativeLog(x: number): number {
  return x < -37 ? x : Math.log(-logComplement(x));
}

function logExpComplement(logT: number): number {
  return logT < -37 ? logT : logComplement(-Math.exp(logT));
}

function frank(theta: number): Copula {
  const pair = { kendall: frankKendall(theta), lowerTail: 0, upperTail: 0 };
  if (theta < 0) {
    // Turning one variable over changes the sign of θ.
    const mirror = frank(-theta);
    return {
      draw(out, random) {
        mirror.draw(out, random);
        out[1] = 1 - out[1];
      },
      cdf: ([u, w]) => u - mirror.cdf([u, 1 - w]),
      pair: () => pair,
    };
  }
  return archimedean(
    {
      // The logarithmic law (Kemp 1981).
      logFrailty(random) {
        const logRatio = Math.log(random.exponential()) - logNegativeLog(-theta * random.uniform());
        return logRatio > 37 ? logRatio : Math.log(Math.floor(1 + Math.exp(logRatio)));
      },
      psi: (logT) => -logSum(logExpComplement(logT), -theta - Math.exp(logT)) / theta,
      logInverse: (u) => logNegativeLog(-theta * u + logComplement(-theta * (1 - u)) - logComplement(-theta)),
    },
    pair,
  );
}

/** For each Archimedean family: its copula, the θ of independence, and the θ that gives a Kendall's tau. */
export const ARCHIMEDEAN = {
  clayton: { make: clayton, neutral: 0, invert: (tau: number): number => (2 * tau) / (1 - tau) },
  gumbel: { make: gumbel, neutral: 1, invert: (tau: number): number => 1 / (1 - tau) },
  frank: {
    make: frank,
    neutral: 0,
    invert: (tau: number): number => tau && findRoot((theta) => frankKendall(theta) - tau, 9 * tau),
  },
};

export function archimedeanCopula(family: keyof typeof ARCHIMEDEAN, theta: number): Copula {
  return theta === ARCHIMEDEAN[family].neutral ? independence : ARCHIMEDEAN[family].make(theta);
}

import { tauline } from '@tauline/all';
import { Random } from '@tauline/numeric';
import { filled } from '@tauline/numeric/internal';
import { backtest } from '@tauline/resample';
import { readData } from '../../test/data';
import type { Prepared, Workload } from '../workload';

const REFITS = 1000;
const LAGGED = 'back <- function(k) c(rep(NA, k), head(y, -k))';

/** A one-step backtest that refits at each of the last origins, beside the same loop over `rq`. */
function rolling(y: Float64Array, options: { formula: string; tau: number }, columns: string): Prepared {
  const initial = y.length - REFITS;
  const loop = `for (o in ${initial}:${y.length - 1}) predict(rq(y ~ ., ${options.tau}, d[1:o, ]), d[o + 1, ])`;
  return {
    run: async () => void (await backtest(tauline, 'linear', { y }, { ...options, initial, refitEvery: 1 })),
    vectors: { y },
    setup: `${LAGGED}; t <- 2 * pi * seq_along(y) / 48; d <- data.frame(y, ${columns})`,
    peers: { rq: loop },
  };
}

/** Returns whose spread follows their size. */
function returns(count: number): Float64Array {
  const random = new Random(1);
  let scale = 1;
  return filled(count, () => {
    const value = scale * random.normal();
    scale = 0.05 + 0.87 * scale + 0.1 * Math.abs(value);
    return value;
  });
}

function manySeries(count: number): Workload {
  return {
    prepare() {
      const random = new Random(1);
      const months = 120;
      const series = filled(count * months, (i) => Math.floor(i / months));
      const time = series.map((_, i) => i % months);
      const y = time.map((month) => 100 + month / 4 + 10 * Math.sin((Math.PI * month) / 6) + 3 * random.normal());
      const options = { formula: 'y ~ 1', time: 'time', by: 'series', horizon: 12 };
      return { call: { model: 'forecast', data: { series, time, y }, options } };
    },
  };
}

export const workloads: Record<string, Workload> = {
  'backtest-demand': {
    target: 10,
    prepare() {
      const options = { formula: 'y ~ lag(y) + lag(y, 48) + lag(y, 336)', tau: 0.9, seasons: 48, fourier: 2 };
      const columns = 'back(1), back(48), back(336), sin(t), cos(t), sin(2 * t), cos(2 * t)';
      return rolling(readData('taylor').numbers('demand'), options, columns);
    },
  },
  'backtest-returns': {
    target: 10,
    prepare() {
      const options = { formula: 'y ~ abs(lag(y)) + abs(lag(y, 2))', tau: 0.05 };
      return rolling(readData('sp500').numbers('change'), options, 'abs(back(1)), abs(back(2))');
    },
  },
  caviar: {
    prepare() {
      const y = returns(3000);
      return {
        call: { model: 'caviar', data: { y }, options: { formula: 'y ~ 1' } },
        run: async () => void (await tauline.fit('caviar', { y }, { formula: 'y ~ 1' })),
        vectors: { y },
        setup: `${LAGGED}; d <- data.frame(y, abs(back(1)), abs(back(2)))`,
        peers: { '200 calls of rq': 'for (k in 1:200) rq(y ~ ., 0.05, d)' },
      };
    },
  },
  'series-30': manySeries(30),
  'series-300': manySeries(300),
};

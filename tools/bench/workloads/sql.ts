import { DuckDBInstance } from '@duckdb/node-api';
import { tauline } from '@tauline/all';
import { Frame } from '@tauline/core';
import { range } from '@tauline/numeric';
import { fitInDatabase } from '@tauline/sql';
import type { PeerTiming, Workload } from '../workload';

const options = { formula: 'y ~ .', tau: 0.9 };

/** Nine covariates, one of them lognormal, and logistic errors whose spread grows with another. */
export function tableOf(rows: number): string {
  const uniform = (k: number): string => `((hash(i * 16 + ${k}) >> 11) + 0.5e0) / 9007199254740992e0`;
  const draws = range(11).map((k) => `${uniform(k)} AS u${k}`);
  const others = range(8).map((k) => `u${k + 1}`);
  const covariates = `exp(sqrt(-2 * ln(u0)) * cos(2 * pi() * u10)) AS x0, ${others.join(', ')}`;
  const response = `x0 + ${others.join(' + ')} + (1 + u1) * ln(u9 / (1 - u9)) AS y`;
  return `SELECT ${covariates}, ${response} FROM (SELECT ${draws.join(', ')} FROM range(${rows}) AS s(i))`;
}

/** The peer is the same fit, with the same standard errors, to rows that were all fetched first. */
function inDuckDb(rows: number, target?: number): Workload {
  return {
    target,
    async prepare() {
      const database = await (await DuckDBInstance.create()).connect();
      await database.run(`CREATE TABLE t AS ${tableOf(rows)}`);
      const started = performance.now();
      const result = await database.stream('SELECT * FROM t');
      const columns = result.columnNames().map((name) => [name, new Float64Array(rows)] as const);
      let first = 0;
      for await (const chunk of result) {
        columns.forEach(([, values], k) => values.set(chunk.getColumnValues(k) as number[], first));
        first += chunk.rowCount;
      }
      const fetched = await tauline.fit('linear', Frame.from(new Map(columns)), { ...options, inference: 'kernel' });
      const peer: PeerTiming = {
        name: 'fetch, then fit',
        seconds: (performance.now() - started) / 1000,
        objective: Number(fetched.statistics[0].objective),
      };
      let note = '';
      return {
        async run() {
          const fit = await fitInDatabase(tauline, 'linear', { database, from: 't' }, options);
          const [{ objective, scans, rowsFetched }] = fit.statistics;
          note = `${scans} scans, ${((100 * Number(rowsFetched)) / rows).toFixed(1)}% of the rows fetched`;
          return Number(objective);
        },
        otherPeers: () => [peer],
        note: () => note,
      };
    },
  };
}

export const workloads: Record<string, Workload> = {
  'sql-million': inDuckDb(1e6),
  'sql-ten-million': inDuckDb(1e7, 3),
};

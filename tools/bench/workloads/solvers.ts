import { createRuntime, Frame } from '@tauline/core';
import { column, gather, Random, sortOrder, sum, takeRows, type DenseMatrix } from '@tauline/numeric';
import { solvers } from '@tauline/solvers';
import { asColumns, regressionData, type Workload } from '../workload';

const tl = createRuntime().use(solvers);
type Data = { x: DenseMatrix; y: Float64Array };

function exact(
  rows: number,
  cols: number,
  tau: number[],
  methods: string[],
  target?: number,
  change = (data: Data): Data => data,
): Workload {
  return {
    target,
    prepare() {
      const { x, y } = change(regressionData(rows, cols));
      return {
        run: async () => sum((await tl.solve({ x, y, tau })).map(({ objective }) => objective)),
        ...(methods.length > 0 && {
          call: { model: 'linear', data: asColumns({ x, y }), options: { formula: 'y ~ .', tau, inference: 'none' } },
        }),
        withInference: tau.length === 1,
        vectors: { x: x.data, y, tau: Float64Array.from(tau) },
        setup: `x <- matrix(x, ${rows}); d <- data.frame(y, x[, -1])`,
        firstPeers: Object.fromEntries(methods.map((method) => [method, `rq(y ~ ., tau, d, method = "${method}")`])),
        peers: Object.fromEntries(methods.map((method) => [method, `rq.fit.${method}(x, y, tau)$coefficients`])),
        objective: `{ r <- y - x %*% matrix(value, ${cols}); sum(r * (rep(tau, each = ${rows}) - (r < 0))) }`,
      };
    },
  };
}

const million = (change: (data: Data) => Data): Workload => exact(1e6, 10, [0.9], [], undefined, change);

const sparse: Workload = {
  target: 2,
  prepare() {
    const data = regressionData(200_000, 4);
    const random = new Random(2);
    const level = data.y.map(() => 1 + random.integer(5000));
    const y = data.y.map((value, i) => value + Math.sin(level[i]));
    const frame = tl.context().design(Frame.from({ ...asColumns(data), y, level }), {
      formula: 'y ~ x1 + x2 + x3 + factor(level)',
      sparse: true,
    });
    return {
      run: async () => (await tl.solve({ x: frame.x, y, tau: 0.5 }))[0].objective,
      vectors: { x: data.x.data, y, level },
      setup: `m <- as(cbind(matrix(x, length(y)), Matrix::sparse.model.matrix(~ factor(level))[, -1]), "RsparseMatrix")
        a <- new("matrix.csr", ra = m@x, ja = m@j + 1L, ia = m@p + 1L, dimension = dim(m))`,
      peers: { sfn: 'rq.fit.sfn(a, y, 0.5, control = list(tmpmax = 1e6))$coefficients' },
      objective: 'sum(abs(y - as.vector(m %*% as.vector(value)))) / 2',
    };
  },
};

/** Two splines and a factor of 250 levels, at three levels. */
const splines: Workload = {
  prepare() {
    const data = regressionData(200_000, 4);
    const random = new Random(2);
    const level = data.y.map(() => 1 + random.integer(250));
    const y = data.y.map((value, i) => value + Math.sin(level[i]) + Math.sin(2 * column(data.x, 1)[i]));
    const formula = 'y ~ bs(x1, df = 6) + bs(x2, df = 6) + x3 + factor(level)';
    const options = { formula, tau: [0.1, 0.5, 0.9], inference: 'none' };
    return { call: { model: 'linear', data: { ...asColumns(data), y, level }, options }, withInference: true };
  },
};

export const workloads: Record<string, Workload> = {
  small: exact(500, 5, [0.5], ['br', 'fnb'], 1.5),
  medium: exact(10_000, 20, [0.75], ['pfn', 'pfnb', 'fnb'], 2),
  slender: exact(100_000, 5, [0.5], ['pfn', 'pfnb'], 4),
  fat: exact(4000, 100, [0.5], ['fnb', 'pfn'], 1),
  million: exact(1e6, 10, [0.9], ['pfn', 'pfnb'], 15),
  wide: exact(100_000, 100, [0.5], ['pfn', 'pfnb'], 3),
  grid: exact(
    50_000,
    10,
    Array.from({ length: 99 }, (_, k) => (k + 1) / 100),
    ['pfnb'],
    5,
  ),
  'ten-million': exact(1e7, 10, [0.9], []),
  'million-sorted': million(({ x, y }) => ({ x: takeRows(x, sortOrder(y)), y: gather(y, sortOrder(y)) })),
  'million-tied': million(({ x, y }) => ({ x, y: y.map((value) => Math.round(value / 25)) })),
  'million-rare': million((data) => {
    column(data.x, 9).fill(0).fill(1, 777, 780);
    return data;
  }),
  sparse,
  splines,
};

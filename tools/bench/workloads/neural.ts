import { spawnSync } from 'node:child_process';
import { createRuntime } from '@tauline/core';
import { neural } from '@tauline/neural';
import { asColumns, regressionData, type PeerTiming, type Workload } from '../workload';

const tl = createRuntime().use(neural);
const ROWS = 4000;
const COVARIATES = 10;
const EPOCHS = 30;

interface Settings {
  readonly hidden: number[];
  readonly activation: 'relu' | 'sigmoid';
  readonly batchSize: number;
}

/** Times MLPRegressor on one thread, in its usual double precision and in single. There is no time without it. */
function timeScikitLearn({ hidden, activation, batchSize }: Settings, values: Float64Array): PeerTiming[] {
  const script = `
import sys, time, warnings, numpy
from sklearn.neural_network import MLPRegressor
warnings.simplefilter("ignore")
data = numpy.frombuffer(sys.stdin.buffer.read()).reshape(-1, ${ROWS})
for kind in ("float64", "float32"):
    y, x, times = data[0].astype(kind), data[1:].T.astype(kind, order="C"), []
    while sum(times) < 1 or len(times) < 3:
        began = time.perf_counter()
        MLPRegressor([${hidden.join()}], "${activation.replace('sigmoid', 'logistic')}", alpha=0, batch_size=${batchSize},
                     max_iter=${EPOCHS}, n_iter_no_change=${EPOCHS}, random_state=1).fit(x, y)
        times.append(time.perf_counter() - began)
    print(numpy.median(times))`;
  const env = { ...process.env, OPENBLAS_NUM_THREADS: '1', OMP_NUM_THREADS: '1' };
  for (const python of ['python3', '/usr/bin/python3']) {
    const { status, stdout } = spawnSync(python, ['-c', script], { env, input: values, encoding: 'utf8' });
    if (status !== 0) continue;
    const [double, single] = stdout.trim().split('\n').map(Number);
    return [
      { name: 'MLPRegressor', seconds: double },
      { name: 'with float32 data', seconds: single },
    ];
  }
  return [];
}

/** A whole fit of 30 epochs by Adam. */
function training(settings: Settings): Workload {
  return {
    target: 1,
    prepare() {
      const data = regressionData(ROWS, COVARIATES + 1);
      const columns = asColumns(data);
      const values = data.x.data.slice();
      values.set(data.y);
      let timings: PeerTiming[] = [];
      return {
        run: async () => void (await tl.fit('neural', columns, { formula: 'y ~ .', epochs: EPOCHS, ...settings })),
        otherPeers: () => (timings = timeScikitLearn(settings, values)).slice(0, 1),
        note: () => (timings[1] ? `${timings[1].name} ${(1000 * timings[1].seconds).toFixed(0)} ms` : ''),
      };
    },
  };
}

export const workloads: Record<string, Workload> = {
  neural: training({ hidden: [32, 32], activation: 'relu', batchSize: 64 }),
  neuralshallow: training({ hidden: [100], activation: 'relu', batchSize: 200 }),
  neuralwide: training({ hidden: [300, 300], activation: 'sigmoid', batchSize: 64 }),
  neuralbatch: training({ hidden: [300, 300], activation: 'relu', batchSize: 200 }),
};

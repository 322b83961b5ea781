// An instrumental fit with its robust set, and a bootstrapped decomposition, beside the same loops in R.
import { Random } from '@tauline/numeric';
import { asColumns, regressionData, type Prepared, type Workload } from '../workload';

const INSTRUMENTAL_LOOPS = `
controls <- matrix(x, length(y)); exogenous <- cbind(controls, z1, z2)
search <- function(method) {
  fitted <- lm.fit(exogenous, d)$fitted.values; projected <- cbind(controls, fitted); k <- ncol(projected)
  pilot <- summary(lm(y ~ 0 + projected))$coefficients[k, ]
  grid <- pilot[1] + pilot[2] * seq(-10, 10, length.out = 101)
  gamma <- function(a) coef(rq(y - a * d ~ 0 + projected, method = method))[k]
  change <- which(diff(sign(sapply(grid, gamma))) != 0)[1]
  wald <- function(a) {
    fit <- summary(rq(y - a * d ~ 0 + exogenous, method = method), se = "ker", covariance = TRUE); own <- k + 0:1
    drop(coef(fit)[own, 1] %*% solve(fit$cov[own, own], coef(fit)[own, 1]))
  }
  list(uniroot(gamma, grid[change + 0:1], tol = 1e-9)$root, range(grid[sapply(grid, wald) < qchisq(0.95, 2)]))
}`;

const DECOMPOSITION_LOOPS = `
design <- matrix(x, length(y)); second <- g == 1
process <- function(rows, w) coef(rq(y[rows] ~ 0 + design[rows, ], (1:100 - 0.5) / 100, weights = w[rows]))
pool <- function(planes, rows, w) {
  values <- c(design[rows, ] %*% planes); ranks <- order(values); running <- cumsum(rep(w[rows], 100)[ranks])
  values[ranks[findInterval(1:9 / 10 * running[length(running)], running) + 1]]
}
split_gap <- function(w) {
  planes <- process(!second, w)
  diff(rbind(pool(planes, !second, w), pool(planes, second, w), pool(process(second, w), second, w)))
}`;

function instrumental(rows: number): Prepared {
  const { x, y: exogenous } = regressionData(rows, 6);
  const random = new Random(2);
  const [z1, z2, shared] = [0, 1, 2].map(() => random.normals(new Float64Array(rows)));
  const d = shared.map((value, i) => value + (z1[i] + z2[i]) / 2);
  const y = exogenous.map((value, i) => value + d[i] + shared[i]);
  const formula = 'y ~ x1 + x2 + x3 + x4 + x5 | d | z1 + z2';
  return {
    call: { model: 'instrumental', data: { ...asColumns({ x, y }), d, z1, z2 }, options: { formula } },
    vectors: { x: x.data, y, d, z1, z2 },
    setup: INSTRUMENTAL_LOOPS,
    peers: { fn: 'search("fn")' },
  };
}

function decomposition(rows: number): Prepared {
  const { x, y } = regressionData(rows, 6);
  const g = y.map((_, i) => i % 2);
  return {
    call: { model: 'decomposition', data: { ...asColumns({ x, y }), g }, options: { formula: 'y ~ .', group: 'g' } },
    vectors: { x: x.data, y, g },
    setup: DECOMPOSITION_LOOPS,
    peers: { br: 'list(split_gap(rep(1, length(y))), replicate(200, split_gap(rexp(length(y)))))' },
  };
}

export const workloads: Record<string, Workload> = {
  instrumental: { prepare: () => instrumental(10_000) },
  decomposition: { prepare: () => decomposition(1000) },
};

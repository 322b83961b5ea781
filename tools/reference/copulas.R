# Copulas fitted to ranks. The Archimedean densities are R's symbolic derivatives of the distribution functions, and the
# elliptical ones come from mvtnorm. The errors are the jackknife's, which ranks the rows anew each time.
source("tools/reference/common.R")
losses <- round(-100 * diff(log(EuStockMarkets)), 4)
write_data(as.data.frame(losses), "eu-stocks")
levels_of <- function(x) apply(x, 2, rank) / (nrow(x) + 1)

distributions <- list(
  clayton = function(u) sprintf("(%s - %d)^(-1 / theta)", paste0(u, "^-theta", collapse = " + "), length(u) - 1),
  gumbel = function(u) sprintf("exp(-(%s)^(1 / theta))", paste0("(-log(", u, "))^theta", collapse = " + ")),
  frank = function(u) sprintf("-log(1 + %s / (exp(-theta) - 1)^%d) / theta", paste0("(exp(-theta * ", u, ") - 1)", collapse = " * "), length(u) - 1))
archimedean <- function(family, x, range = c(if (family == "gumbel") 1 else 0.01, 12)) {
  density <- Reduce(D, colnames(x), str2lang(distributions[[family]](colnames(x))))
  u <- as.data.frame(levels_of(x))
  best <- optimize(function(theta) sum(log(eval(density, c(u, theta = theta)))), range, maximum = TRUE, tol = 1e-9)
  list(estimates = I(best$maximum), logLikelihood = best$objective)
}
elliptical <- function(x, student, start = c(cor(x)[upper.tri(diag(ncol(x)))], if (student) 7)) {
  u <- levels_of(x); pairs <- choose(ncol(x), 2)
  total <- function(p) {
    r <- diag(ncol(x)); r[upper.tri(r)] <- p[1:pairs]; r <- r + t(r) - diag(ncol(x)); df <- p[pairs + 1]
    if (!student) return(sum(mvtnorm::dmvnorm(qnorm(u), sigma = r, log = TRUE)) - sum(dnorm(qnorm(u), log = TRUE)))
    q <- qt(u, df)
    sum(mvtnorm::dmvt(q, sigma = r, df = df)) - sum(dt(q, df, log = TRUE))
  }
  best <- optim(start, total, method = "BFGS", control = list(fnscale = -1, reltol = 1e-14, parscale = c(rep(0.01, pairs), if (student) 1)))
  list(estimates = I(best$par), logLikelihood = best$value)
}
jackknife <- function(x, estimate) sqrt((nrow(x) - 1)^2 / nrow(x)) * sd(sapply(seq_len(nrow(x)), function(i) estimate(x[-i, ])$estimates))

pair <- losses[1:600, c("DAX", "FTSE")]
write_reference(list(
  families = c(sapply(names(distributions), archimedean, losses, simplify = FALSE), list(normal = elliptical(losses, FALSE), t = elliptical(losses, TRUE))),
  opposite = archimedean("frank", cbind(a = pair[, 1], b = -pair[, 2]), c(-12, -1)),
  jackknife = list(gumbel = jackknife(pair, function(x) archimedean("gumbel", x)), normal = jackknife(pair, function(x) elliptical(x, FALSE)))), "copulas")

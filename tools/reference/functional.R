# Splines, mean fits and learning curves by mgcv; an ELF fit and its calibration loss by dense algebra.
source("tools/reference/common.R")
suppressMessages(library(mgcv))
set.seed(1)
rounded <- function(x) round(x, 3)

x <- rounded(sort(runif(40))^2 * 7 + 2); z <- rounded(sin(x) + rnorm(40, sd = 0.3))
penalised <- function(bs) {
  smooth <- smoothCon(s(x, bs = bs, k = 10), data.frame(x), scale.penalty = FALSE)[[1]]
  c(smooth$X %*% solve(crossprod(smooth$X) + 0.05 * smooth$S[[1]], crossprod(smooth$X, z)))
}
bases <- list(x = x, z = z, cr = penalised("cr"), cc = penalised("cc"), tp = penalised("tp"))

n <- 120; grid <- seq(0, 1, length = 12); omega <- c(0.5, rep(1, 10), 0.5) / 11
X <- rounded(matrix(rnorm(n * 5), n) %*% t(outer(grid, 0:4, function(s, k) cos(pi * k * s) / (1 + k / 2))))
id <- rep(1:20, each = 6); t <- rounded(runif(n)); w <- rounded(runif(n))
y <- rounded(sin(5 * t) * (1 + w) + c(X %*% (omega * 3 * sin(4 * grid))) + rnorm(20)[id] + rnorm(n, sd = 0.4))
S <- matrix(grid, n, 12, byrow = TRUE); Tm <- matrix(t, n, 12); Xw <- sweep(X, 2, omega, "*"); f <- factor(id)
reml <- function(formula) unname(fitted(gam(formula, method = "REML")))
unit <- function(v) (v - min(v)) / diff(range(v))
means <- list(
  curve = reml(y ~ s(t, bs = "cr") + s(S, by = Xw, bs = "cr") + s(f, bs = "re")),
  surface = reml(y ~ s(t, bs = "cr") + te(S, Tm, by = Xw) + s(f, bs = "re")),
  tensor = reml(y ~ te(t, w) + s(f, bs = "re")),
  plate = reml(y ~ s(unit(t), unit(w)) + s(f, bs = "re"))
)

# y ~ t + w + (1 | id) at tau = 0.3, h = 0.2, sigma = 0.25 and lambda = 0.7.
D <- cbind(1, t, w, model.matrix(~ 0 + f)); P <- diag(c(0, 0, 0, rep(0.7 / 0.25, 20))); theta <- rep(0, 23)
for (step in 1:400) {
  p <- plogis(c(y - D %*% theta) / 0.2); g <- (p - 0.7) / 0.25; H <- crossprod(D, D * p * (1 - p) / 0.05)
  theta <- theta + min(1, step / 100) * solve(H + P, crossprod(D, g) - P %*% theta)
}
V <- solve(H + P); a <- min(1, sum(abs(g))^2 / (sum(g^2) * 23^2)); r <- c(y - D %*% theta)
Sigma <- n * (a * cov(D * g) * (n - 1) / n + (1 - a) * (mean(g^2) * crossprod(D) / n - mean(g)^2 * tcrossprod(colMeans(D))))
ratio <- rowSums(D %*% solve(H %*% MASS::ginv(Sigma) %*% H + P) * D) / rowSums(D %*% V * D)
elf <- list(theta = c(theta), stdError = unname(sqrt(diag(V))[1:3]), edf = sum(V * H), calibration = mean(sqrt(ratio - log(ratio))),
  logLikelihood = -sum(-0.7 * r + 0.2 * log1p(exp(r / 0.2))) / 0.25 - n * log(0.2 * beta(0.8 * 0.7, 0.8 * 0.3)),
  checkLoss = rq(y ~ t + w, tau = 0.3)$rho)

pca <- prcomp(sweep(X, 2, sqrt(omega), "*"))
clusters <- kmeans(cbind(t, w), cbind(t, w)[1:4, ])

trials <- lapply(1:4, function(k) rbinom(120, 1, plogis(-0.5 + 2.5 * sin(k * seq(0, 1, length = 120)))))
learning <- function(method) lapply(trials, function(z) {
  at <- seq(0, 1, length = 120)
  unname(c(predict(gam(z ~ s(at, bs = "cr", k = 6), family = binomial, method = method), data.frame(at = seq(0, 1, length = 100)), type = "response")))
})

write_reference(list(
  bases = bases, data = c(list(y = y, t = t, w = w, id = id), setNames(as.data.frame(X), paste0("x", 1:12))),
  means = lapply(means, round, 5), elf = elf,
  pca = list(variances = pca$sdev[1:4]^2, scores = round(unname(pca$x[, 1]), 9)),
  centres = unname(clusters$centers), trials = trials,
  ubre = lapply(learning("GCV.Cp"), round, 5), reml = lapply(learning("REML"), round, 5)
), "functional")

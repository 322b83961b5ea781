source("tools/reference/common.R")
write_data(MASS::GAGurine, "gag-urine")
write_data(data.frame(change = round(as.numeric(MASS::SP500), 6)), "sp500")

barro <- read_data("barro")
taus <- c(0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9)
x <- as.matrix(barro[c("lgdp2", "mse2", "Iy2")])
z <- cbind(1, apply(x, 2, function(v) (v - min(v)) / diff(range(v))))
y <- barro$y.net
loss <- function(b) sum(sapply(seq_along(taus), function(k) { r <- y - z %*% b[, k]; sum(r * (taus[k] - (r < 0))) }))

# All levels as one median regression: a far row carries the linear part of the check loss.
joint <- function(points) {
  K <- length(taus)
  design <- rbind(kronecker(diag(K), z), 2 * as.vector(outer(colSums(z), taus - 0.5)))
  R <- kronecker(diff(diag(K)), points)
  matrix(rq.fit.fnc(design, c(rep(y, K), 1e3), R = R, r = rep(0, nrow(R)), eps = 1e-10)$coefficients, ncol(z))
}
corners <- cbind(1, as.matrix(expand.grid(0:1, 0:1, 0:1)))
sequential <- function(points) {
  b <- matrix(rq.fit(z, y, 0.5)$coefficients, ncol(z), length(taus))
  for (k in 5:7) b[, k] <- rq.fit.fnc(z, y, R = points, r = points %*% b[, k - 1], tau = taus[k], eps = 1e-10)$coefficients
  for (k in 3:1) b[, k] <- rq.fit.fnc(z, y, R = -points, r = -points %*% b[, k + 1], tau = taus[k], eps = 1e-10)$coefficients
  b
}
centre <- rq.fit(z, y, 0.5)
scale <- rq.fit.fnc(z, abs(centre$residuals), R = corners, r = rep(0, 8), eps = 1e-10)$coefficients
he <- sapply(taus, function(tau) centre$coefficients + scale * rq.fit(z %*% scale, centre$residuals, tau)$coefficients)

# One P-spline: 10 intervals, second differences, lambda 2.
gag <- MASS::GAGurine
basis <- splines::splineDesign(seq(-3, 13) / 10, (gag$Age - min(gag$Age)) / diff(range(gag$Age)))
curve <- rq.fit(rbind(basis, 4 * diff(diag(13), differences = 2)), c(gag$GAG, rep(0, 11)))

write_reference(list(
  tau = taus,
  loss = list(box = loss(joint(corners)), hull = loss(joint(z)), `cai-jiang` = loss(joint(diag(4))),
              muggeo = loss(sequential(diag(4))), `liu-wu` = loss(sequential(corners)), he = loss(he)),
  splineObjective = sum(abs(curve$residuals)) / 2
), "noncrossing")

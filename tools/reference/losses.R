# Severity families and count laws by actuar and base R, and two panels of counts.
source("tools/reference/common.R")
suppressMessages(library(actuar))
write_data(subset(package_data("ships", "MASS"), service > 0), "ship-accidents")
write_data(package_data("Fatalities", "AER")[c("state", "year", "nfatal1517", "beertax", "unemp")], "fatalities-panel")

x <- c(0.05, 2, 30)
family <- function(name, p, stem, ...) {
  call <- function(prefix, more) do.call(paste0(prefix, stem), c(list(x, ...), more))
  list(name = name, p = I(p), x = x, density = call("d", list(log = TRUE)), survival = call("p", list(lower.tail = FALSE, log.p = TRUE)), limited = call("lev", list()))
}
count <- function(law, n, probability) list(law = law, n = n, probability = probability)
cmp <- 1.5^(0:200) / exp(0.4 * lgamma(1:201))
write_reference(list(
  families = list(family("burr", c(2, 1.5, 3), "burr", 1.5, 3, scale = 2), family("exponential", 2, "exp", 1 / 2), family("gamma", c(2, 0.7), "gamma", 0.7, scale = 2),
    family("generalized-pareto", c(2, 0.4), "pareto", 2.5, 5), family("inverse-gaussian", c(2, 1.5), "invgauss", 2, 3), family("lognormal", c(1, 0.8), "lnorm", 1, 0.8),
    family("pareto", c(2, 3), "pareto", 3, 2), family("weibull", c(2, 1.3), "weibull", 1.3, 2)),
  counts = list(count(list(family = "poisson", mean = 3, zero = 0.2), 0:5, 0.8 * dpois(0:5, 3) + 0.2 * (0:5 == 0)),
    count(list(family = "poisson", mean = 5000), c(4900, 5050), dpois(c(4900, 5050), 5000)),
    count(list(family = "nb1", mean = 3, alpha = 0.5), 0:5, dnbinom(0:5, 6, mu = 3)), count(list(family = "nb2", mean = 3, alpha = 2), 0:5, dnbinom(0:5, 0.5, mu = 3)),
    count(list(family = "cmp", mean = 1.5^2.5, nu = 0.4), 0:5, cmp[1:6] / sum(cmp)))), "losses")

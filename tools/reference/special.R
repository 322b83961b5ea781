# Distribution functions, tails included.
source("tools/reference/common.R")
p <- c(1e-17, 1e-8, 0.025, 0.4, 0.975); z <- c(-40, -8, -1, 0.3, 5); x <- c(0.01, 1, 7, 90); large <- c(1900, 1960, 1999, 2000, 2050, 2600)
case <- function(name, at, more, values) list(name = name, at = at, more = more, values = values)
write_reference(list(
  case("normalQuantile", p, list(), qnorm(p)), case("normalCdf", z, list(), pnorm(z)), case("normalLogCdf", z, list(), pnorm(z, log.p = TRUE)),
  case("studentCdf", z, list(7), pt(z, 7)), case("studentQuantile", p, list(7), qt(p, 7)), case("studentQuantile", p, list(2e5), qt(p, 2e5)),
  case("studentQuantile", p, list(3e6), qt(p, 3e6)), case("chiSquareCdf", x, list(3, "upper"), pchisq(x, 3, lower.tail = FALSE)),
  case("chiSquareQuantile", p, list(5), qchisq(p, 5)), case("fisherCdf", x, list(3, 20, "upper"), pf(x, 3, 20, lower.tail = FALSE)),
  case("gammaCdf", large, list(2000), pgamma(large, 2000)), case("gammaCdf", large, list(2000, "upper"), pgamma(large, 2000, lower.tail = FALSE)),
  case("gammaQuantile", p, list(2000), qgamma(p, 2000)), case("gammaQuantile", p, list(2000, "upper"), qgamma(p, 2000, lower.tail = FALSE)),
  case("betaQuantile", p, list(2, 3.5), qbeta(p, 2, 3.5)), case("logGamma", x, list(), lgamma(x)), case("trigamma", x, list(), trigamma(x))), "special")

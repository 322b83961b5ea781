# Data and reference values for packages/forecast, and for the forecast scores of packages/resample.
# It needs the R package forecast for its data. FORECAST_DATA may name that package's data folder instead.
source("tools/reference/common.R")

found <- new.env()
invisible(lazyLoad(file.path(Sys.getenv("FORECAST_DATA", system.file("data", package = "forecast")), "Rdata"), found))
demand <- as.numeric(found$taylor)
times <- seq(as.POSIXct("2000-06-05", tz = "UTC"), by = "30 min", length.out = length(demand))
write.csv(data.frame(time = format(times, "%Y-%m-%d %H:%M"), demand), "test-data/taylor.csv", row.names = FALSE, quote = FALSE)

# Series of many kinds, each with a horizon, for the study of the defaults.
series <- function(name, x, horizon, by = NULL, from = NULL) {
  months <- 12 / frequency(x)
  if (is.null(by) && months %in% c(1, 3)) {
    by <- paste(months, "months")
    from <- sprintf("%d-%02d-01", start(x)[1], (start(x)[2] - 1) * months + 1)
  }
  date <- if (is.null(by)) NA else as.character(seq(as.Date(from), by = by, length.out = length(x)))
  data.frame(name, horizon, date, y = signif(as.numeric(x), 7))
}
horizons <- c(AirPassengers = 12, BJsales = 10, JohnsonJohnson = 8, LakeHuron = 5, Nile = 5, UKDriverDeaths = 12, UKgas = 8,
              USAccDeaths = 12, WWWusage = 10, airmiles = 3, austres = 8, co2 = 12, discoveries = 5, ldeaths = 12, lh = 4,
              lynx = 5, nhtemp = 5, nottem = 12, presidents = 4, sunspot.year = 6, uspop = 2)
macro <- package_data("USMacroG", "AER")
diagnoses <- with(MASS::Aids2, diag[state == "QLD"])
all <- rbind(
  do.call(rbind, lapply(names(horizons), function(name) series(name, get(name), horizons[[name]]))),
  series("gas", found$gas, 12), series("wineind", found$wineind, 12), series("woolyrnq", found$woolyrnq, 8),
  series("gold", found$gold, 10), series("DAX", as.numeric(EuStockMarkets[, "DAX"]), 5),
  series("VanKilled", Seatbelts[, "VanKilled"], 12), series("Ozone", airquality$Ozone, 7, "day", "1973-05-01"),
  series("gdp", macro[, "gdp"], 8), series("unemp", macro[, "unemp"], 8), series("inflation", macro[, "inflation"], 4),
  series("MelTemp", as.numeric(package_data("MelTemp", "quantreg")), 7, "day", "1981-01-01"),
  series("gasprice", as.numeric(package_data("gasprice", "quantreg")), 8, "week", "1990-08-20"),
  series("coal", ts(tabulate(floor((boot::coal$date - 1851) * 4) + 1), start = 1851, frequency = 4), 4),
  series("Aids2", tabulate((diagnoses - min(diagnoses)) %/% 7 + 1), 8))
write.csv(all, "test-data/series.csv", row.names = FALSE, quote = FALSE, na = "")

pinball <- function(u, tau) u * (tau - (u < 0))

# A backtest of 48 steps ahead, refitted once a week, as a plain loop over rq.
tau <- c(0.05, 0.25, 0.5, 0.75, 0.95)
t <- seq_along(demand)
back <- function(k) c(rep(NA, k), head(demand, -k))
x <- cbind(1, back(48), back(336), back(384), sin(2 * pi * t / 48), cos(2 * pi * t / 48), sin(4 * pi * t / 48),
           cos(4 * pi * t / 48), (t - 1) %% 336 >= 240)
targets <- 2689:4032
model <- naive <- NULL
for (first in seq(2689, 4032, by = 336)) {
  known <- 385:(first - 48)
  served <- first + 0:335
  model <- rbind(model, sapply(tau, function(level) x[served, ] %*% rq.fit(x[known, ], demand[known], level)$coefficients))
  errors <- (demand - back(336))[known]
  naive <- rbind(naive, outer(back(336)[served], quantile(errors, tau, names = FALSE), "+"))
}
model <- t(apply(model, 1, sort))
losses <- function(q) rowMeans(pinball(demand[targets] - q, rep(tau, each = nrow(q))))
d <- losses(model) - losses(naive)
g <- acf(d, 47, type = "covariance", plot = FALSE)$acf
n <- length(d)
backtest <- list(wis = 2 * mean(losses(model)), below = colSums(demand[targets] <= model), naive = 2 * mean(losses(naive)),
                 statistic = mean(d) * sqrt((n + 1 - 96 + 48 * 47 / n) / (2 * sum(g) - g[1])))

# The example of Bracher et al. (2021).
alpha <- c(0.02, 0.05, 1:9 / 10)
levels <- c(alpha / 2, 0.5, rev(1 - alpha / 2))
interval <- list(tau = levels, first = qnbinom(levels, mu = 60, size = 4), second = qnbinom(levels, mu = 80, size = 10))

# The shortfall of the S&P 500 on the size of the return before, with the HC0 sandwich.
returns <- read_data("sp500")$change
rows <- data.frame(y = returns[-1], x = abs(head(returns, -1)))
q <- fitted(rq(y ~ x, 0.025, rows))
second <- lm(I(q + pmin(y - q, 0) / 0.025) ~ x, rows)
shortfall <- list(estimates = unname(coef(second)), errors = unname(sqrt(diag(sandwich::vcovHC(second, "HC0")))),
                  serialErrors = unname(sqrt(diag(sandwich::NeweyWest(second, lag = 5, prewhite = FALSE)))))

write_reference(list(backtest = backtest, interval = interval, shortfall = shortfall), "forecast")

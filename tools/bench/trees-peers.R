# As trees-peers.py, for ranger's quantile forest of 100 trees. ranger takes no missing values, so a missing number
# becomes the training median beside a column that marks it.
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1], na.strings = c("", "NA"), check.names = FALSE)
y <- table[[arguments[2]]]
x <- table[names(table) != arguments[2]]
is_test <- seq_along(y) %% 5 == 0
for (name in names(x)) {
  gaps <- is.na(x[[name]])
  if (is.character(x[[name]])) x[[name]] <- factor(replace(x[[name]], gaps, "(none)"))
  else if (any(gaps)) {
    x[gaps, name] <- median(x[!is_test, name], na.rm = TRUE)
    x[[paste(name, "gap")]] <- gaps + 0
  }
}
suppressMessages(library(ranger))
set.seed(1)
spent <- system.time(forest <- ranger(x = x[!is_test, , drop = FALSE], y = y[!is_test], num.trees = 100, quantreg = TRUE,
                                      respect.unordered.factors = "order", num.threads = 1, seed = 1, verbose = FALSE))
levels <- as.numeric(strsplit(arguments[3], ",")[[1]])
quantiles <- predict(forest, x[is_test, , drop = FALSE], type = "quantiles", quantiles = levels, num.threads = 1)$predictions
result <- list(name = "ranger", seconds = spent[["user.self"]] + spent[["sys.self"]], quantiles = unname(t(quantiles)))
cat(jsonlite::toJSON(result, auto_unbox = TRUE, digits = NA), "\n", sep = "")

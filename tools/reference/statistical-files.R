# Writes test-data/statistical: one made-up table in every format, and a file for each format's own features.
# Needs haven, foreign, bit64 and data.table, and a UTF-8 locale.
source("tools/reference/common.R")
suppressMessages({ library(haven); library(bit64); library(data.table) })
stopifnot(l10n_info()$`UTF-8`)
dir.create("test-data/statistical", showWarnings = FALSE)
path <- function(name) file.path("test-data/statistical", name)

# haven writes no compressed SAS data sets, so this rewrites one of its 64-bit files with the rows compressed.
source("tools/reference/sas-compression.R")

## One table in every format

set.seed(1)
n <- 30
visits <- data.frame(
  dose = round(runif(n, -5, 5), 3),
  count = sample(-20:300, n),
  town = sample(c("Zürich", "Aarau", "Genève"), n, replace = TRUE),
  day = as.Date("1958-03-14") + sample(25000, n),
  stamp = as.POSIXct("2020-03-14", tz = "UTC") + sample(1e7, n)
)
visits$score <- round(1 + 2 * visits$dose + (visits$town == "Aarau") + rnorm(n), 4)
visits$dose[3] <- visits$count[4] <- visits$town[5] <- visits$day[6] <- visits$stamp[7] <- NA
write.csv(visits, path("visits.csv"), row.names = FALSE, na = "")
fit <- rq(score ~ dose + town + count, tau = 0.37, data = visits)
write_reference(list(rowsUsed = length(fit$residuals), objective = fit$rho, dose = coef(fit)[["dose"]]), "statistical-files")

releases <- c(`113` = 8, `114` = 10, `115` = 12, `117` = 13, `118` = 14, `119` = 15)
for (release in names(releases)) write_dta(visits, path(sprintf("visits-%s.dta", release)), version = releases[[release]])
# foreign gives dates no format, and refuses missing text.
plain <- transform(visits, day = NULL, stamp = NULL, town = factor(town))
foreign::write.dta(plain, path("visits-foreign-110.dta"), version = 7)
foreign::write.dta(plain, path("visits-foreign-114.dta"), version = 10)

blank <- transform(visits, town = ifelse(is.na(town), "", town))
write_sav(blank, path("visits-plain.sav"), compress = "none")
write_sav(blank, path("visits-bytecode.sav"), compress = "byte")
write_sav(blank, path("visits.zsav"), compress = "zsav")
write_xpt(visits, path("visits-5.xpt"), version = 5, name = "VISITS")
write_xpt(visits, path("visits-8.xpt"), version = 8, name = "VISITS")
write_sas(visits, path("visits.sas7bdat"))

for (method in c("gzip", "bzip2", "xz")) saveRDS(visits, path(sprintf("visits-%s.rds", method)), compress = method)
saveRDS(visits, path("visits-2.rds"), version = 2, compress = FALSE)
saveRDS(tibble::as_tibble(visits), path("visits-tibble.rds"), compress = FALSE)
saveRDS(as.data.table(visits), path("visits-data-table.rds"))
writeBin(serialize(visits, NULL, xdr = FALSE), path("visits-native.rds"))
save(visits, file = path("visits-2.RData"), version = 2)
save(visits, file = path("visits-xz.RData"), compress = "xz")

## Each format's own features

regions <- c(south = 1, north = 2, east = 10, unused = 11)
essay <- paste(rep("Längere Antwort", 150), collapse = " ")
survey <- tibble::tibble(
  region = labelled(c(10, 1, 2, 1), regions),
  age = labelled(c(31, 90, 99, 45), c(`90 or older` = 90, refused = 99)),
  twice = labelled(c(1, 2, 3, 3), c(other = 1, other = 2, main = 3)),
  clock = hms::hms(c(0, 3661, NA, 86399)),
  a_name_of_more_than_eight_bytes = c(essay, "short", "", essay)
)
formatted <- function(values, format) structure(values, format.stata = format)
stata <- tibble::add_column(
  survey[-4],
  income = labelled(c(1.5, tagged_na("a"), tagged_na("z"), NA), c(refused = tagged_na("a"))),
  clock = formatted(c(0, 3661000, NA, 86399000), "%tcHH:MM:SS"),
  hidden = formatted(c(21988 * 86400000 + 3600000, 0, NA, 0), "%tcHH:MM"),
  # The numbers of 2020w11, 2020m3, 2020q2, 2020h2 and 1 January 2017, and of the periods just before 1960.
  week = formatted(c(3130, -1, NA, 0), "%tw"),
  month = formatted(c(722, -1, NA, 0), "%tm"),
  quarter = formatted(c(241, -1, NA, 0), "%tq"),
  half = formatted(c(121, -1, NA, 0), "%th"),
  year = formatted(c(2020, 1959, NA, 1960), "%ty"),
  leap = formatted(c(1000 * (20820 * 86400 + length(.leap.seconds)), -1000, NA, 0), "%tC")
)
for (release in c("117", "118", "119")) {
  write_dta(stata, path(sprintf("survey-%s.dta", release)), version = releases[[release]], strl_threshold = 100)
}

spss <- tibble::add_column(
  survey,
  income = labelled_spss(c(1.5, -1, 997, 999), c(refused = -1), na_values = -1, na_range = c(990, 999)),
  sex = labelled_spss(c("m", "f", "x", "f"), c(woman = "f", man = "m"), na_values = "x")
)
write_sav(spss, path("survey.sav"))
write_sav(spss, path("survey.zsav"), compress = "zsav")
saveRDS(spss, path("survey.rds"))

sas <- tibble::add_column(survey[4:5], income = c(1.5, tagged_na("A"), tagged_na("Z"), NA))
write_xpt(sas, path("survey.xpt"), name = "SURVEY")
write_sas(sas, path("survey.sas7bdat"))
for (name in c("visits", "survey")) for (method in c("rle", "rdc")) {
  original <- path(paste0(name, ".sas7bdat"))
  compressed <- path(sprintf("%s-%s.sas7bdat", name, method))
  compress_sas(original, compressed, method)
  stopifnot(identical(read_sas(compressed), read_sas(original)))
}

latin1 <- iconv("café", "UTF-8", "latin1")
kinds <- data.frame(
  sequence = 1:4,
  wrapped = sort(c(2.5, 1, 4, 3)),
  deferred = as.character(c(1e5, 0.1 + 0.2, NA, 123456)),
  size = ordered(c("small", "large", NA, "small"), c("small", "medium", "large")),
  flag = c(TRUE, FALSE, NA, TRUE),
  wait = as.difftime(c(1, 1.5, NA, -2), units = "hours"),
  zoned = as.POSIXct("2020-07-01 12:00:00", tz = "America/New_York") + c(0, 0.25, NA, 60),
  day = as.IDate("2020-03-14") + c(0L, 1L, NA, 2L),
  small = as.integer64(c(1, -5, NA, 2^40)),
  id = as.integer64(c("9007199254740993", "9007199254740992", NA, "1")),
  text = c(latin1, "NA", NA, "日本 "),
  row.names = letters[1:4]
)
kinds$scaled <- scale(c(1, 1, 1, 5))
kinds$nested <- list(1, "a", NULL, 1:3)
kinds$matrix <- matrix(1:8, 4)
saveRDS(kinds, path("kinds.rds"), compress = FALSE)

# A workspace holds more than tables. The reader must find its way past all of these.
compiled <- compiler::cmpfun(function(a, b = 2) { for (k in 1:a) b <- b + sum(k, function(z) z); b })
model <- lm(score ~ dose, visits[1:5, ])
others <- list(new.env(), sum, `if`, 1i, as.raw(1:3), quote(a + b), expression(1), asNamespace("stats"), getClass("numeric"))
towns <- data.frame(town = c("Aarau", "Bern"), height = c(381L, 540L))
save(compiled, model, others, visits, towns, file = path("workspace.RData"))
saveRDS(model$coefficients, path("no-table.rds"))
saveRDS(data.frame(zero = numeric(1e7)), path("zeros.rds"), compress = "bzip2")
saveRDS(towns, path("text.rds"), ascii = TRUE, compress = FALSE)

# Data for the examples of the manual's method pages. No test has expected values from them.
source("tools/reference/common.R")

# The 100 channels run evenly from 850 to 1050 nm. Every third is kept, and named by its wavelength.
meats <- as.data.frame(package_data("meats", "modeldata"))
kept <- seq(1, 100, by = 3)
spectra <- round(meats[kept], 4)
names(spectra) <- paste0("nm", round(seq(850, 1050, length = 100)[kept]))
write_data(cbind(fat = meats$fat, spectra), "meats")

# A row for each day of taylor.csv, with the demand in GW on each hour.
halves <- read_data("taylor")
day <- as.Date(unique(substr(halves$time, 1, 10)))
hourly <- matrix(halves$demand / 1000, ncol = 48, byrow = TRUE)[, seq(1, 47, by = 2)]
colnames(hourly) <- paste0("hour", 0:23)
kind <- ifelse(format(day, "%u") > "5", "weekend", "weekday")
write_data(data.frame(day, kind, hourly), "demand-days")

chicks <- with(ChickWeight, data.frame(chick = paste0("c", Chick), diet = LETTERS[Diet], day = Time, weight))
write_data(chicks, "chicks")

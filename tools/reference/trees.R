# The Texas housing data. Given a folder, it also writes there the other data sets on which trees are measured.
source("tools/reference/common.R")
texas <- subset(as.data.frame(package_data("txhousing", "ggplot2")), !is.na(median), -volume)
write_data(texas, "texas")

folder <- commandArgs(TRUE)[1]
if (!is.na(folder)) {
  sets <- list(ames = package_data("ames", "modeldata"), wages = package_data("CPS1988", "AER"), diamonds = package_data("diamonds", "ggplot2"))
  for (name in names(sets)) write.csv(sets[[name]], file.path(folder, paste0(name, ".csv")), row.names = FALSE, na = "")
}
